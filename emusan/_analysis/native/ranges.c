/* Searches among tuples of (low address, high address, item). */
#include "inner_loops.h"

enum { LOW, HIGH, ITEM };
struct bounds {
    uint64_t low, high;
};

static bool read_bounds(PyObject *range, struct bounds *bounds) {
    if (!PyTuple_GetItem(range, ITEM)) return false;
    *bounds = (struct bounds){PyLong_AsUnsignedLongLongMask(PyTuple_GetItem(range, LOW)),
                              PyLong_AsUnsignedLongLongMask(PyTuple_GetItem(range, HIGH))};
    return true;
}

/* The search is bound to the ranges, and to the bounds of each followed by those of each group of them.
 * Neighbours in a list mostly lie close together, so a group's bounds rule most of them out. */
enum { RANGES, BOUNDS };
enum { GROUP = 32 };

static PyObject *search(PyObject *index, PyObject *sought) {
    PyObject *ranges = PyTuple_GetItem(index, RANGES);
    const struct bounds *each = (struct bounds *)PyByteArray_AsString(PyTuple_GetItem(index, BOUNDS));
    Py_ssize_t count = PyTuple_Size(ranges);
    uint64_t address = PyLong_AsUnsignedLongLongMask(sought);
    PyObject *found = PyErr_Occurred() ? NULL : PyList_New(0);
    for (Py_ssize_t first = 0; first < count; first += GROUP) {
        const struct bounds *group = &each[count + first / GROUP];
        if (address < group->low || address >= group->high) continue;
        for (Py_ssize_t i = first; found && i < count && i < first + GROUP; i++)
            if (each[i].low <= address && address < each[i].high &&
                PyList_Append(found, PyTuple_GetItem(PyTuple_GetItem(ranges, i), ITEM)))
                Py_CLEAR(found);
    }
    return found;
}

static PyObject *range_search(PyObject *module, PyObject *given) {
    static PyMethodDef method = {"search", search, METH_O, NULL};
    (void)module;
    PyObject *ranges = PySequence_Tuple(given);
    if (!ranges) return NULL;
    Py_ssize_t count = PyTuple_Size(ranges), size = (count + count / GROUP + 1) * sizeof(struct bounds);
    PyObject *index = Py_BuildValue("NN", ranges, PyByteArray_FromStringAndSize(NULL, size));
    if (!index) return NULL;
    struct bounds *each = (struct bounds *)PyByteArray_AsString(PyTuple_GetItem(index, BOUNDS));
    for (Py_ssize_t i = 0; i < count && read_bounds(PyTuple_GetItem(ranges, i), &each[i]); i++) {
        struct bounds *group = &each[count + i / GROUP];
        if (i % GROUP == 0 || each[i].low < group->low) group->low = each[i].low;
        if (i % GROUP == 0 || each[i].high > group->high) group->high = each[i].high;
    }
    PyObject *bound = PyErr_Occurred() ? NULL : PyCFunction_New(&method, index);
    Py_DECREF(index);
    return bound;
}

bool add_ranges(PyObject *module) {
    static PyMethodDef methods[] = {{"range_search", range_search, METH_O, NULL}, {0}};
    return !PyModule_AddFunctions(module, methods);
}
