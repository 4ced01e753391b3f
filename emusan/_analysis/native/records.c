/* A named tuple's constructor and `_replace`, which the standard library writes in Python. */
#include "inner_loops.h"

#include <structmember.h>

/* Both functions are bound to this: the indexes by name, the defaults of the last fields, and the class. */
enum { INDEXES, DEFAULTS, CLASS };
enum { MOST_FIELDS = 64 };

size_t tuple_header_size;

static PyObject *build(PyObject *layout, PyObject **items, PyObject *const *values, PyObject *names) {
    PyObject *indexes = PyTuple_GetItem(layout, INDEXES);
    for (Py_ssize_t i = names ? PyTuple_Size(names) : 0; i--;) {
        PyObject *index = PyDict_GetItem(indexes, PyTuple_GetItem(names, i));
        if (!index) return PyErr_Format(PyExc_TypeError, "no field is called %R", PyTuple_GetItem(names, i));
        items[PyLong_AsLong(index)] = values[i];
    }
    Py_ssize_t size = PyDict_Size(indexes);
    PyObject *record = new_record(PyTuple_GetItem(layout, CLASS), size);
    for (Py_ssize_t i = 0; record && i < size; i++) {
        if (items[i])
            items_of(record)[i] = Py_NewRef(items[i]);
        else
            Py_DECREF(record), record = PyErr_Format(PyExc_TypeError, "field %zd has no value", i);
    }
    return record;
}

static PyObject *construct(PyObject *layout, PyObject *const *arguments, Py_ssize_t count, PyObject *names) {
    PyObject *items[MOST_FIELDS], *defaults = PyTuple_GetItem(layout, DEFAULTS);
    Py_ssize_t size = PyDict_Size(PyTuple_GetItem(layout, INDEXES)), required = size - PyTuple_Size(defaults);
    if (!count || count - 1 > size || arguments[0] != PyTuple_GetItem(layout, CLASS))
        return wrong_arguments();
    for (Py_ssize_t i = 0; i < size; i++)
        items[i] = i < count - 1 ? arguments[i + 1] : i < required ? NULL : items_of(defaults)[i - required];
    return build(layout, items, arguments + count, names);
}

static PyObject *replace(PyObject *record, PyTypeObject *type, PyObject *const *arguments, size_t count,
                         PyObject *names) {
    static PyObject *name;
    PyObject *items[MOST_FIELDS];
    if (!name && !(name = PyUnicode_InternFromString("_layout"))) return NULL;
    PyObject *layout = count ? wrong_arguments() : PyObject_GetAttr((PyObject *)type, name);
    if (!layout) return NULL;
    bool is_whole = Py_SIZE(record) == PyDict_Size(items_of(layout)[INDEXES]);
    if (is_whole) memcpy(items, items_of(record), Py_SIZE(record) * sizeof *items);
    PyObject *copy = is_whole ? build(layout, items, arguments, names) : wrong_arguments();
    Py_DECREF(layout);
    return copy;
}

static PyObject *narrowed(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    (void)module;
    if (count != 2 || !PyTuple_Check(arguments[0]) || Py_SIZE(arguments[0]) > MOST_FIELDS)
        return wrong_arguments();
    int32_t words[MOST_FIELDS];
    Py_ssize_t size = Py_SIZE(arguments[0]);
    for (Py_ssize_t i = 0; i < size; i++) {
        int is_huge;
        int64_t word = PyLong_AsLongLongAndOverflow(items_of(arguments[0])[i], &is_huge) -
                       (i ? 0 : PyLong_AsUnsignedLongLongMask(arguments[1]));
        if (is_huge || word != (words[i] = word)) size = 0;
    }
    return PyErr_Occurred() ? NULL : PyBytes_FromStringAndSize((char *)words, size * sizeof *words);
}

static bool set_new(PyObject *type, const char *name, PyObject *value) {
    bool is_set = value && !PyObject_SetAttrString(type, name, value);
    Py_XDECREF(value);
    return is_set;
}

/* The interpreter reads such a member inline, where it would call a named tuple's own getter. */
static bool set_members(PyObject *type, PyObject *indexes) {
    PyObject *name, *index;
    /* The class refers to these for good. */
    PyMemberDef *members = calloc(PyDict_Size(indexes), sizeof *members);
    bool is_set = members;
    for (Py_ssize_t at = 0; is_set && PyDict_Next(indexes, &at, &name, &index); members++) {
        *members = (PyMemberDef){PyUnicode_AsUTF8AndSize(name, NULL), T_OBJECT_EX,
                                 tuple_header_size + PyLong_AsLong(index) * sizeof name, READONLY, NULL};
        is_set =
            members->name && set_new(type, members->name, PyDescr_NewMember((PyTypeObject *)type, members));
    }
    return is_set;
}

static PyObject *equip(PyObject *module, PyObject *layout) {
    static PyMethodDef constructor = {"__new__", FAST_CALL(construct) | METH_KEYWORDS, NULL};
    static PyMethodDef replacer = {"_replace", FAST_CALL(replace) | METH_KEYWORDS | METH_METHOD, NULL};
    (void)module;
    PyObject *indexes, *defaults, *type;
    if (!PyArg_ParseTuple(layout, "O!O!O", &PyDict_Type, &indexes, &PyTuple_Type, &defaults, &type))
        return NULL;
    if (!is_record_type(type) || PyDict_Size(indexes) > MOST_FIELDS) return wrong_arguments();
    bool is_done = set_new(type, "_layout", Py_NewRef(layout)) && set_members(type, indexes) &&
                   set_new(type, "__new__", PyCFunction_New(&constructor, layout)) &&
                   set_new(type, "_replace", PyDescr_NewMethod((PyTypeObject *)type, &replacer));
    return is_done ? Py_NewRef(Py_None) : NULL;
}

bool add_records(PyObject *module) {
    static PyMethodDef methods[] = {
        {"equip", equip, METH_VARARGS, NULL}, {"narrowed", FAST_CALL(narrowed), NULL}, {0}};
    PyObject *size = PyObject_GetAttrString((PyObject *)&PyTuple_Type, "__basicsize__");
    tuple_header_size = size ? PyLong_AsLong(size) : 0;
    Py_XDECREF(size);
    return size && !PyModule_AddFunctions(module, methods);
}
