/* Python's view of edge coverage. */
#include "binding/binding.h"

#include "coverage/coverage.h"

static PyObject *locator;

static uint64_t locate(uint64_t address) {
    struct excursion excursion = enter_python();
    PyObject *place = PyObject_CallFunction(locator, "K", address);
    uint64_t result = place ? PyLong_AsUnsignedLongLongMask(place) : 0;
    Py_XDECREF(place);
    leave_python(excursion);
    return result;
}

FUNCTION(start_coverage, "o") {
    if (locator) return PyErr_Format(PyExc_RuntimeError, "coverage has already been started");
    if (!coverage_init(locate)) return PyErr_SetFromErrno(PyExc_OSError);
    locator = Py_NewRef((PyObject *)(uintptr_t)a[0]);
    Py_RETURN_NONE;
}

FUNCTION(forget_branch_targets, "") {
    coverage_forget_targets();
    Py_RETURN_NONE;
}

FUNCTION(take_edges, "") {
    const uint64_t *ids;
    const uint8_t *hits;
    size_t count = coverage_take(&ids, &hits);
    return PyBytes_FromStringAndSize((const char *)ids, count * sizeof *ids);
}

FUNCTION(fold_edges, "ii") {
    const uint64_t *ids;
    const uint8_t *hits;
    uint8_t *map = (uint8_t *)(uintptr_t)a[0];
    for (size_t i = coverage_take(&ids, &hits); a[1] && i--;) {
        uint8_t *cell = &map[ids[i] % a[1]];
        *cell = MIN(*cell + hits[i], UINT8_MAX);
    }
    Py_RETURN_NONE;
}

bool add_coverage(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD(start_coverage), METHOD(forget_branch_targets), METHOD(take_edges), METHOD(fold_edges), {0},
    };
    return !PyModule_AddFunctions(module, methods);
}
