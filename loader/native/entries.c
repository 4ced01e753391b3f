/* The entries of one unit, and the tables that their attributes point into. Python's Unit derives from this.
 */
#include "dwarf.h"

bool table_of(struct entries *unit, enum table table, struct span *data) {
    static const char *const names[TABLES] = {"str",  "line_str", "shared_str", "str_offsets",
                                              "addr", "ranges",   "locations"};
    Py_buffer *buffer = &unit->tables[table];
    if (!buffer->obj) {
        PyObject *view = PyObject_CallMethod((PyObject *)unit, "table", "s", names[table]);
        bool has_failed = !view || PyObject_GetBuffer(view, buffer, PyBUF_SIMPLE);
        Py_XDECREF(view);
        if (has_failed) return false;
    }
    *data = (struct span){buffer->buf, buffer->len};
    return true;
}

static bool table_word(struct entries *unit, enum table table, uint64_t index, unsigned size,
                       uint64_t *word) {
    struct span data;
    if (!table_of(unit, table, &data)) return false;
    if (index >= data.size / size) return overran();
    struct cursor cursor = cursor_at(data, index * size);
    *word = take_fixed(&cursor, size);
    return true;
}

bool indexed_address(struct entries *unit, uint64_t index, uint64_t *address) {
    return table_word(unit, ADDRESSES, index, 8, address);
}

bool text_of(struct entries *unit, const struct value *value, struct span *text) {
    unsigned form = value->form;
    uint64_t offset = value->number;
    if (form == FORM_STRING) return *text = value->bytes, true;
    enum table table = STRINGS;
    if (form == FORM_STRX || (form >= FORM_STRX1 && form <= FORM_STRX4)) {
        if (!table_word(unit, STRING_OFFSETS, offset, unit->format.offset_size, &offset)) return false;
    } else if (form == FORM_LINE_STRP) {
        table = LINE_STRINGS;
    } else if (form == FORM_GNU_STRP_ALT || form == FORM_STRP_SUP) {
        table = SHARED_STRINGS;
    } else if (form != FORM_STRP) {
        return damaged("a name is not a string");
    }
    if (!table_of(unit, table, text)) return false;
    struct cursor cursor = cursor_at(*text, offset);
    *text = take_string(&cursor);
    return !cursor.is_spent || damaged("a string lies outside its section");
}

struct die *read_die(struct entries *unit, uint64_t offset) {
    if (!unit->abbreviations) return damaged("a unit has no header");
    struct cursor cursor = cursor_at(unit->data, offset);
    uint64_t code = take_uleb(&cursor), attributes = cursor.at - unit->data.start;
    struct abbreviation *abbreviation =
        cursor.is_spent ? overran() : find_abbreviation(unit->abbreviations, code);
    if (!abbreviation) return NULL;
    if (abbreviation->size >= 0) take_bytes(&cursor, abbreviation->size);
    for (unsigned i = 0; abbreviation->size < 0 && i < abbreviation->field_count; i++)
        skip_value(&cursor, unit->format, &abbreviation->fields[i]);
    if (cursor.is_spent) return overran();
    struct die *die = (void *)PyType_GenericAlloc(die_type, 0);
    if (!die) return NULL;
    die->unit = (void *)Py_NewRef((PyObject *)unit), die->abbreviation = abbreviation;
    die->offset = offset, die->attributes = attributes, die->end = cursor.at - unit->data.start;
    return die;
}

/* What `memory` holds under an offset, which `make` gives the first time. */
static PyObject *remembered(struct entries *unit, PyObject *memory, uint64_t offset,
                            PyObject *(*make)(struct entries *, uint64_t)) {
    PyObject *key = memory ? PyLong_FromUnsignedLongLong(offset) : damaged("a unit has no header");
    if (!key) return NULL;
    PyObject *found = Py_XNewRef(PyDict_GetItem(memory, key));
    if (!found && (found = make(unit, offset)) && PyDict_SetItem(memory, key, found)) Py_CLEAR(found);
    Py_DECREF(key);
    return found;
}

static PyObject *make_die(struct entries *unit, uint64_t offset) {
    return (PyObject *)read_die(unit, offset);
}

struct die *die_at(struct entries *unit, uint64_t offset) {
    return (struct die *)remembered(unit, unit->referenced, offset, make_die);
}

static bool visit_offset(struct walk *walk, struct entries *unit, unsigned depth, uint64_t offset) {
    (void)unit, (void)depth;
    Py_ssize_t size = PyByteArray_Size(walk->found);
    if (PyByteArray_Resize(walk->found, size + sizeof offset)) return false;
    memcpy(PyByteArray_AsString(walk->found) + size, &offset, sizeof offset);
    return true;
}

static PyObject *walk_from(struct entries *unit, uint64_t offset, struct walk walk) {
    struct die *parent = walk.found ? die_at(unit, offset) : NULL;
    if (!parent || !run_walk(&walk, parent)) Py_CLEAR(walk.found);
    Py_XDECREF((PyObject *)parent);
    return walk.found;
}

static PyObject *make_child_offsets(struct entries *unit, uint64_t offset) {
    PyObject *offsets = PyByteArray_FromStringAndSize("", 0);
    return walk_from(unit, offset, (struct walk){.wanted = Py_None, .visit = visit_offset, .found = offsets});
}

/* The last child that starts at or before the offset: 0 if there is none, and -1 for an error. */
static int64_t child_around(struct entries *unit, uint64_t parent, uint64_t offset) {
    PyObject *children = remembered(unit, unit->child_offsets, parent, make_child_offsets);
    if (!children) return -1;
    uint64_t found = 0;
    for (size_t low = 0, high = PyByteArray_Size(children) / sizeof found; low < high;) {
        uint64_t middle = (low + high) / 2, start;
        memcpy(&start, PyByteArray_AsString(children) + middle * sizeof start, sizeof start);
        if (start <= offset)
            found = start, low = middle + 1;
        else
            high = middle;
    }
    Py_DECREF(children);
    return found;
}

PyObject *path_to(struct entries *unit, uint64_t offset) {
    PyObject *path = PyList_New(0);
    int64_t next = unit->root;
    while (path && next > 0) {
        struct die *die =
            PyList_Size(path) > MAX_DEPTH ? damaged("entries are nested too deeply") : die_at(unit, next);
        next = !append_new(path, (PyObject *)die) ? -1
               : offset < die->end                ? 0
                                                  : child_around(unit, next, offset);
    }
    if (next < 0) Py_CLEAR(path);
    return path;
}

static PyObject *die_at_method(struct entries *unit, PyObject *offset) {
    uint64_t at = PyLong_AsUnsignedLongLong(offset);
    return PyErr_Occurred() ? NULL : (PyObject *)die_at(unit, at);
}

static PyObject *path_to_method(struct entries *unit, PyObject *offset) {
    uint64_t at = PyLong_AsUnsignedLongLong(offset);
    return PyErr_Occurred() ? NULL : path_to(unit, at);
}

static PyObject *indexed_address_method(struct entries *unit, PyObject *index) {
    uint64_t address = PyLong_AsUnsignedLongLong(index);
    if (PyErr_Occurred() || !indexed_address(unit, address, &address)) return NULL;
    return PyLong_FromUnsignedLongLong(address);
}

static bool visit_with_depth(struct walk *walk, struct entries *unit, unsigned depth, uint64_t offset) {
    struct die *die = depth > MAX_DEPTH ? damaged("entries are nested too deeply") : read_die(unit, offset);
    return die && append_new(walk->found, Py_BuildValue("IN", depth, die));
}

static PyObject *descendants(struct entries *unit, PyObject *arguments) {
    struct walk walk = {.visit = visit_with_depth};
    struct die *parent;
    if (!PyArg_ParseTuple(arguments, "O!OO", die_type, &parent, &walk.wanted, &walk.entered)) return NULL;
    walk.found = PyList_New(0);
    return walk_from(unit, parent->offset, walk);
}

static bool visit_if_code(struct walk *walk, struct entries *unit, unsigned depth, uint64_t offset) {
    struct cursor cursor = cursor_at(unit->data, offset);
    struct die glance = {.abbreviation = find_abbreviation(unit->abbreviations, take_uleb(&cursor))};
    bool has_code = has_attribute(&glance, AT_LOW_PC) || has_attribute(&glance, AT_RANGES);
    return !has_code || visit_entry(walk, unit, depth, offset);
}

static PyObject *search(struct entries *unit, PyObject *arguments) {
    struct walk walk = {.enters_unskippable = true};
    int needs_code = false;
    if (!PyArg_ParseTuple(arguments, "OO|pn", &walk.wanted, &walk.entered, &needs_code, &walk.most))
        return NULL;
    walk.visit = needs_code ? visit_if_code : visit_entry, walk.found = PyList_New(0);
    return walk_from(unit, unit->root, walk);
}

static PyObject *read_value(struct entries *unit, PyObject *arguments) {
    Py_buffer buffer;
    unsigned long long at;
    struct format format = {.version = 5};
    struct field field = {0};
    int is_text;
    if (!PyArg_ParseTuple(arguments, "y*KHIp", &buffer, &at, &field.form, &format.offset_size, &is_text))
        return NULL;
    struct span data = {buffer.buf, buffer.len}, text;
    struct cursor cursor = cursor_at(data, at);
    struct value value;
    PyObject *result = !take_value(&cursor, format, field, &value) ? overran()
                       : !is_text                                  ? raw_object(&value)
                       : text_of(unit, &value, &text)              ? bytes_of(text)
                                                                   : NULL;
    PyBuffer_Release(&buffer);
    return result ? Py_BuildValue("Nn", result, cursor.at - data.start) : NULL;
}

static int initialise(struct entries *unit, PyObject *arguments, PyObject *keywords) {
    (void)keywords;
    PyObject *table;
    unsigned long long root;
    if (unit->abbreviations) return PyErr_SetString(PyExc_RuntimeError, "a unit is read once"), -1;
    if (!PyArg_ParseTuple(arguments, "y*O!K", &unit->content, abbreviations_type, &table, &root)) return -1;
    unit->data = (struct span){unit->content.buf, unit->content.len}, unit->root = root;
    unit->abbreviations = (void *)Py_NewRef(table), unit->format = unit->abbreviations->format;
    return (unit->referenced = PyDict_New()) && (unit->child_offsets = PyDict_New()) ? 0 : -1;
}

static int traverse(struct entries *unit, visitproc visit, void *arg) {
    Py_VISIT(Py_TYPE((PyObject *)unit));
    Py_VISIT(unit->referenced);
    return 0;
}

static int clear(struct entries *unit) {
    Py_CLEAR(unit->referenced);
    return 0;
}

static void destroy(struct entries *unit) {
    PyObject_GC_UnTrack(unit);
    clear(unit);
    Py_XDECREF(unit->child_offsets);
    Py_XDECREF((PyObject *)unit->abbreviations);
    PyBuffer_Release(&unit->content);
    for (unsigned i = 0; i < TABLES; i++) PyBuffer_Release(&unit->tables[i]);
    free_object((PyObject *)unit);
}

static PyMethodDef methods[] = {{"die_at", (PyCFunction)die_at_method, METH_O, NULL},
                                {"path_to", (PyCFunction)path_to_method, METH_O, NULL},
                                {"indexed_address", (PyCFunction)indexed_address_method, METH_O, NULL},
                                {"descendants", (PyCFunction)descendants, METH_VARARGS, NULL},
                                {"search", (PyCFunction)search, METH_VARARGS, NULL},
                                {"read_value", (PyCFunction)read_value, METH_VARARGS, NULL},
                                {0}};

PyType_Spec entries_spec = {"emusan._loader._dwarf.Entries", sizeof(struct entries), 0,
                            Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC,
                            (PyType_Slot[]){{Py_tp_new, PyType_GenericNew},
                                            {Py_tp_init, initialise},
                                            {Py_tp_traverse, traverse},
                                            {Py_tp_clear, clear},
                                            {Py_tp_dealloc, destroy},
                                            {Py_tp_methods, methods},
                                            {0}}};
