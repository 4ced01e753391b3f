/* One debugging information entry. An attribute is decoded each time that it is asked for. */
#include "dwarf.h"

#include <structmember.h>

enum { MOST_ORIGINS = 16 };

bool has_attribute(const struct die *die, int attribute) {
    for (unsigned i = 0; i < die->abbreviation->field_count; i++)
        if (die->abbreviation->fields[i].attribute == attribute) return true;
    return false;
}

/* All of an entry was found to be readable when it was made. */
bool find_value(const struct die *die, int attribute, struct value *value) {
    if (!has_attribute(die, attribute)) return false;
    struct cursor cursor = cursor_at(die->unit->data, die->attributes);
    const struct field *field = die->abbreviation->fields;
    for (; field->attribute != attribute; field++) skip_value(&cursor, die->unit->format, field);
    take_value(&cursor, die->unit->format, *field, value);
    return true;
}

int find_address(const struct die *die, int attribute, uint64_t *address) {
    struct value value;
    if (!find_value(die, attribute, &value)) return 0;
    if (value.form == FORM_ADDRX || (value.form >= FORM_ADDRX1 && value.form <= FORM_ADDRX4))
        return indexed_address(die->unit, value.number, address) ? 1 : -1;
    *address = value.number;
    return value.form == FORM_ADDR;
}

/* Python finds the other unit or file. Its answer is kept, as dwz makes most references of this kind. */
static struct die *follow_abroad(struct entries *unit, const struct value *reference) {
    uint64_t words[] = {reference->form, reference->number};
    PyObject *key = unit->referenced ? bytes_of((struct span){(void *)words, sizeof words}) : overran();
    if (!key) return NULL;
    PyObject *found = Py_XNewRef(PyDict_GetItem(unit->referenced, key));
    if (!found) {
        found = PyObject_CallMethod((PyObject *)unit, "foreign_entry", "NK", name_of(FORM_NAMES, words[0]),
                                    (unsigned long long)words[1]);
        if (found && !Py_IS_TYPE(found, die_type)) PyErr_SetString(PyExc_TypeError, "an entry is expected");
        if (PyErr_Occurred() || PyDict_SetItem(unit->referenced, key, found)) Py_CLEAR(found);
    }
    Py_DECREF(key);
    return (struct die *)found;
}

struct die *follow(const struct die *die, const struct value *reference) {
    if (reference->class == LOCAL_REFERENCE) return die_at(die->unit, reference->number);
    return follow_abroad(die->unit, reference);
}

PyObject *origins_of(struct die *die) {
    PyObject *chain = Py_BuildValue("[O]", die);
    struct value link;
    while (chain &&
           (find_value(die, AT_ABSTRACT_ORIGIN, &link) || find_value(die, AT_SPECIFICATION, &link))) {
        die = PyList_Size(chain) > MOST_ORIGINS ? damaged("an entry is its own origin") : follow(die, &link);
        if (!append_new(chain, (PyObject *)die)) Py_CLEAR(chain);
    }
    return chain;
}

struct die *holder_of(PyObject *origins, int attribute) {
    for (Py_ssize_t i = 0, count = PyList_Size(origins); i <= count; i++) {
        PyObject *each = PyList_GetItem(origins, i < count ? i : 0);
        if (!each) return NULL;
        if (!Py_IS_TYPE(each, die_type))
            return PyErr_SetString(PyExc_TypeError, "an entry is expected"), NULL;
        if (i == count || has_attribute((struct die *)each, attribute)) return (struct die *)each;
    }
    return NULL;
}

static int contains(struct die *die, PyObject *name) { return has_attribute(die, attribute_code(name)); }

static PyObject *raw(struct die *die, PyObject *name) {
    struct value value;
    return find_value(die, attribute_code(name), &value) ? raw_object(&value) : Py_NewRef(Py_None);
}

static PyObject *form(struct die *die, PyObject *name) {
    struct value value;
    return find_value(die, attribute_code(name), &value) ? name_of(FORM_NAMES, value.form)
                                                         : PyUnicode_FromString("");
}

static PyObject *constant(struct die *die, PyObject *name) {
    struct value value;
    bool is_one = find_value(die, attribute_code(name), &value) && value.class <= SIGNED_CONSTANT;
    return is_one ? raw_object(&value) : Py_NewRef(Py_None);
}

static PyObject *expression(struct die *die, PyObject *name) {
    struct value value;
    bool is_one = find_value(die, attribute_code(name), &value) && value.class == BLOCK;
    return is_one ? raw_object(&value) : Py_NewRef(Py_None);
}

static PyObject *address(struct die *die, PyObject *name) {
    uint64_t value;
    int found = find_address(die, attribute_code(name), &value);
    return found < 0 ? NULL : found ? PyLong_FromUnsignedLongLong(value) : Py_NewRef(Py_None);
}

static PyObject *stored_string(struct die *die, PyObject *name) {
    struct value value;
    struct span text;
    if (!find_value(die, attribute_code(name), &value)) Py_RETURN_NONE;
    return text_of(die->unit, &value, &text) ? bytes_of(text) : NULL;
}

static PyObject *string(struct die *die, PyObject *name) {
    struct value value;
    struct span text;
    if (!find_value(die, attribute_code(name), &value)) Py_RETURN_NONE;
    return text_of(die->unit, &value, &text) ? PyUnicode_DecodeUTF8((char *)text.start, text.size, "replace")
                                             : NULL;
}

static PyObject *reference(struct die *die, PyObject *name) {
    struct value value;
    return find_value(die, attribute_code(name), &value) ? (PyObject *)follow(die, &value)
                                                         : Py_NewRef(Py_None);
}

static PyObject *origins(struct die *die, PyObject *unused) { return (void)unused, origins_of(die); }

static PyObject *parent(struct die *die, PyObject *unused) {
    (void)unused;
    PyObject *path = path_to(die->unit, die->offset);
    if (!path) return NULL;
    PyObject *found =
        Py_NewRef(PyList_Size(path) > 1 ? PyList_GetItem(path, PyList_Size(path) - 2) : Py_None);
    Py_DECREF(path);
    return found;
}

static PyObject *tag(struct die *die, void *unused) {
    return (void)unused, Py_NewRef(die->abbreviation->tag_name);
}

static PyObject *attributes(struct die *die, void *unused) {
    (void)unused;
    PyObject *names = PyList_New(0);
    for (unsigned i = 0; names && i < die->abbreviation->field_count; i++)
        if (!append_new(names, name_of(ATTRIBUTE_NAMES, die->abbreviation->fields[i].attribute)))
            Py_CLEAR(names);
    return names;
}

static int traverse(struct die *die, visitproc visit, void *arg) {
    Py_VISIT(Py_TYPE((PyObject *)die));
    Py_VISIT(die->unit);
    return 0;
}

static void destroy(struct die *die) {
    PyObject_GC_UnTrack(die);
    Py_XDECREF((PyObject *)die->unit);
    free_object((PyObject *)die);
}

static PyMethodDef methods[] = {{"raw", (PyCFunction)raw, METH_O, NULL},
                                {"form", (PyCFunction)form, METH_O, NULL},
                                {"constant", (PyCFunction)constant, METH_O, NULL},
                                {"expression", (PyCFunction)expression, METH_O, NULL},
                                {"address", (PyCFunction)address, METH_O, NULL},
                                {"stored_string", (PyCFunction)stored_string, METH_O, NULL},
                                {"string", (PyCFunction)string, METH_O, NULL},
                                {"reference", (PyCFunction)reference, METH_O, NULL},
                                {"children", (PyCFunction)children_of, METH_O, NULL},
                                {"origins", (PyCFunction)origins, METH_NOARGS, NULL},
                                {"parent", (PyCFunction)parent, METH_NOARGS, NULL},
                                {0}};
static PyMemberDef members[] = {{"unit", T_OBJECT_EX, offsetof(struct die, unit), READONLY, NULL},
                                {"offset", T_ULONGLONG, offsetof(struct die, offset), READONLY, NULL},
                                {"end", T_ULONGLONG, offsetof(struct die, end), READONLY, NULL},
                                {0}};
static PyGetSetDef properties[] = {
    {.name = "tag", .get = (getter)tag}, {.name = "attributes", .get = (getter)attributes}, {0}};

PyTypeObject *die_type;
PyType_Spec die_spec = {"emusan._loader._dwarf.Die", sizeof(struct die), 0,
                        Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_DISALLOW_INSTANTIATION,
                        (PyType_Slot[]){{Py_sq_contains, contains},
                                        {Py_tp_traverse, traverse},
                                        {Py_tp_dealloc, destroy},
                                        {Py_tp_methods, methods},
                                        {Py_tp_members, members},
                                        {Py_tp_getset, properties},
                                        {0}}};
