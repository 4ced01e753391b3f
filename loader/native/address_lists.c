/* Range lists and location lists, in the encodings of DWARF 2 to 4, DWARF 5 and GNU split DWARF. */
#include "dwarf.h"

/* DW_LLE_ codes. DW_RLE_ codes are the same but for lacking DEFAULT. */
enum {
    END,
    BASE_X,
    START_X_END_X,
    START_X_LENGTH,
    OFFSET_PAIR,
    DEFAULT,
    BASE,
    START_END,
    START_LENGTH,
    VIEWS
};

struct list {
    struct entries *unit;
    struct cursor cursor;
    bool is_location;
    uint64_t base;
    PyObject *found, *decode; /* the latter may be NULL */
    Py_ssize_t length;
};

/* Reads the expression that follows a location's bounds. Empty ranges are left out. */
static bool add(struct list *list, uint64_t low, uint64_t high) {
    struct cursor *cursor = &list->cursor;
    struct span code = {0};
    if (list->is_location)
        code = take_bytes(cursor, list->unit->format.version < 5 ? take_fixed(cursor, 2) : take_uleb(cursor));
    if (cursor->is_spent) return overran();
    if (low >= high) return true;
    list->length++;
    PyObject *what = list->is_location ? bytes_of(code) : Py_NewRef(Py_None);
    if (what && list->decode) {
        PyObject *expression = what;
        what = PyObject_CallFunctionObjArgs(list->decode, expression, NULL);
        Py_DECREF(expression);
        if (what == Py_None) return Py_DECREF(what), true;
    }
    PyObject *from = PyLong_FromUnsignedLongLong(low), *to = PyLong_FromUnsignedLongLong(high);
    PyObject *entry = what && from && to ? PyTuple_Pack(2 + list->is_location, from, to, what) : NULL;
    Py_XDECREF(what), Py_XDECREF(from), Py_XDECREF(to);
    return append_new(list->found, entry);
}

static bool read_pairs(struct list *list) {
    for (;;) {
        uint64_t low = take_fixed(&list->cursor, 8), high = take_fixed(&list->cursor, 8);
        if (list->cursor.is_spent) return overran();
        if (!low && !high) return true;
        if (low == UINT64_MAX)
            list->base = high;
        else if (!add(list, list->base + low, list->base + high))
            return false;
    }
}

static bool read_tagged(struct list *list) {
    struct cursor *cursor = &list->cursor;
    for (unsigned kind; (kind = take_fixed(cursor, 1)) != END;) {
        uint64_t low = 0, high = 0;
        if (kind >= DEFAULT && !list->is_location) kind++;
        if (kind > VIEWS) return damaged("a list has an entry of an unknown kind");
        if (kind <= START_X_LENGTH && !indexed_address(list->unit, take_uleb(cursor), &low)) return false;
        if (kind >= BASE && kind <= START_LENGTH) low = take_fixed(cursor, 8);
        if (kind == BASE || kind == BASE_X) {
            list->base = low;
        } else if (kind == VIEWS) {
            take_uleb(cursor), take_uleb(cursor);
        } else {
            if (kind == START_X_END_X && !indexed_address(list->unit, take_uleb(cursor), &high)) return false;
            if (kind == OFFSET_PAIR)
                low = list->base + take_uleb(cursor), high = list->base + take_uleb(cursor);
            if (kind == START_END) high = take_fixed(cursor, 8);
            /* gcc makes some of GNU's lengths two bytes short, and so -1. */
            if (kind == START_X_LENGTH && list->unit->format.version < 5)
                high = low + take_signed(cursor, 4);
            else if (kind == START_X_LENGTH || kind == START_LENGTH)
                high = low + take_uleb(cursor);
            if (!add(list, low, high)) return false;
        }
    }
    return !cursor->is_spent || overran();
}

static PyObject *fill(struct list *list, const struct value *place) {
    static PyObject *names[2];
    struct entries *unit = list->unit;
    bool is_location = list->is_location;
    if (!names[is_location])
        names[is_location] = PyUnicode_InternFromString(is_location ? "location_frame" : "range_frame");
    struct span data;
    unsigned long long base, index_at, start, at = place->number;
    int is_tagged;
    if (place->bytes.start) return damaged("a list has no offset");
    PyObject *frame = names[is_location] ? PyObject_GetAttr((PyObject *)unit, names[is_location]) : NULL;
    bool is_known = frame && PyArg_ParseTuple(frame, "KKKp", &base, &index_at, &start, &is_tagged);
    Py_XDECREF(frame);
    if (!is_known || !table_of(unit, is_location ? LOCATION_LISTS : RANGE_LISTS, &data)) return NULL;
    if (place->form == FORM_LOCLISTX || place->form == FORM_RNGLISTX) {
        struct cursor index = cursor_at(data, index_at + at * unit->format.offset_size);
        at = index_at + take_fixed(&index, unit->format.offset_size);
        if (index.is_spent) return overran();
    }
    list->cursor = cursor_at(data, start + at), list->base = base, list->found = PyList_New(0);
    if (list->found && !(is_tagged ? read_tagged : read_pairs)(list)) Py_CLEAR(list->found);
    return list->found;
}

PyObject *read_list(struct entries *unit, const struct value *place, bool is_location) {
    return fill(&(struct list){unit, .is_location = is_location}, place);
}

PyObject *code_ranges(PyObject *module, PyObject *entry) {
    (void)module;
    if (!Py_IS_TYPE(entry, die_type)) return PyErr_Format(PyExc_TypeError, "an entry is expected");
    const struct die *die = (struct die *)entry;
    struct value value;
    if (find_value(die, AT_RANGES, &value)) return read_list(die->unit, &value, false);
    uint64_t low, high = 0;
    int has_low = find_address(die, AT_LOW_PC, &low);
    if (has_low < 0) return NULL;
    if (!has_low || !find_value(die, AT_HIGH_PC, &value)) Py_RETURN_NONE;
    if (value.class <= SIGNED_CONSTANT)
        high = low + value.number;
    else if (find_address(die, AT_HIGH_PC, &high) < 0)
        return NULL;
    return low < high ? Py_BuildValue("[(KK)]", (unsigned long long)low, (unsigned long long)high)
                      : PyList_New(0);
}

PyObject *location_entries(PyObject *module, PyObject *arguments) {
    (void)module;
    struct die *die;
    PyObject *name;
    struct value value;
    if (!PyArg_ParseTuple(arguments, "O!U", die_type, &die, &name)) return NULL;
    return find_value(die, attribute_code(name), &value) ? read_list(die->unit, &value, true) : PyList_New(0);
}

PyObject *decoded_locations(PyObject *module, PyObject *arguments) {
    (void)module;
    struct die *die;
    struct list list = {.is_location = true};
    struct value value;
    if (!PyArg_ParseTuple(arguments, "O!O", die_type, &die, &list.decode)) return NULL;
    list.unit = die->unit;
    PyObject *found = find_value(die, AT_LOCATION, &value) ? fill(&list, &value) : PyList_New(0);
    return Py_BuildValue("Nn", found, list.length);
}
