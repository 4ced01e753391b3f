/* Compares and gathers what the states that meet at a join hold. */
#include "inner_loops.h"

static bool is_list_of_dicts(PyObject *states) {
    bool is_so = PyList_Check(states) && Py_SIZE(states);
    for (Py_ssize_t i = is_so ? Py_SIZE(states) : 0; i--;) is_so &= PyDict_Check(PyList_GetItem(states, i));
    return is_so;
}

static PyObject *in_common(PyObject *module, PyObject *states) {
    (void)module;
    if (!is_list_of_dicts(states)) return wrong_arguments();
    PyObject *first = PyList_GetItem(states, 0), *common = PyDict_New(), *differing = PyList_New(0), *key,
             *value;
    for (Py_ssize_t at = 0; common && differing && PyDict_Next(first, &at, &key, &value);) {
        PyObject *other = value;
        int differs = false;
        for (Py_ssize_t i = 1;
             i < Py_SIZE(states) && (other = PyDict_GetItem(PyList_GetItem(states, i), key)); i++)
            differs = differs ?: PyObject_RichCompareBool(value, other, Py_NE);
        if (differs < 0 ||
            (other && (PyDict_SetItem(common, key, value) || (differs && PyList_Append(differing, key)))))
            Py_CLEAR(common);
    }
    return pair(common, differing);
}

static PyObject *gathered(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    (void)module;
    if (count != 2 || !is_list_of_dicts(arguments[0])) return wrong_arguments();
    PyObject *values = PyList_New(Py_SIZE(arguments[0]));
    for (Py_ssize_t i = values ? Py_SIZE(values) : 0; i--;)
        PyList_SetItem(values, i,
                       Py_NewRef(PyDict_GetItem(PyList_GetItem(arguments[0], i), arguments[1]) ?: Py_None));
    return values;
}

/* Most joins have few values, and hashing one takes longer than several comparisons. */
static PyObject *distinct(PyObject *module, PyObject *given) {
    enum { MOST_COMPARED = 4 };
    (void)module;
    PyObject *values = PySequence_Fast(given, "not a sequence"), *found = values ? PyList_New(0) : NULL,
             *seen = NULL;
    for (Py_ssize_t i = 0; found && i < Py_SIZE(values); i++) {
        PyObject *value = PyList_Check(values) ? PyList_GetItem(values, i) : items_of(values)[i];
        if (value == Py_None) continue;
        if (!seen && Py_SIZE(found) == MOST_COMPARED && !(seen = PySet_New(found))) Py_CLEAR(found);
        int is_known = found ? PySequence_Contains(seen ?: found, value) : -1;
        if (is_known < 0 || (!is_known && (PyList_Append(found, value) || (seen && PySet_Add(seen, value)))))
            Py_CLEAR(found);
    }
    Py_XDECREF(values), Py_XDECREF(seen);
    return found;
}

bool add_joins(PyObject *module) {
    static PyMethodDef methods[] = {{"in_common", in_common, METH_O, NULL},
                                    {"gathered", FAST_CALL(gathered), NULL},
                                    {"distinct", distinct, METH_O, NULL},
                                    {0}};
    return !PyModule_AddFunctions(module, methods);
}
