/* Python's view of coverage: edges and comparisons. */
#include "binding/binding.h"

#include "coverage/compare_calls.h"
#include "coverage/comparisons.h"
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
    struct counts edges = coverage_take();
    return PyBytes_FromStringAndSize((const char *)edges.ids, edges.length * sizeof *edges.ids);
}

FUNCTION(start_comparisons, "i") {
    if (!locator) return PyErr_Format(PyExc_RuntimeError, "coverage has not been started");
    if (!comparisons_init(a[0])) return PyErr_SetFromErrno(PyExc_OSError);
    Py_RETURN_NONE;
}

FUNCTION(watch_comparing_function, "ii") {
    compare_calls_watch(a[0], a[1]);
    Py_RETURN_NONE;
}

FUNCTION(take_operands, "") {
    size_t size;
    const uint8_t *log = comparisons_take_operands(&size);
    return PyBytes_FromStringAndSize((const char *)log, size);
}

FUNCTION(fold_coverage, "ii") {
    uint8_t *map = (uint8_t *)(uintptr_t)a[0];
    if (!a[1]) return PyErr_Format(PyExc_ValueError, "the map is empty");
    struct counts edges = coverage_take();
    for (size_t i = 0; i < edges.length; i++) {
        uint8_t *cell = &map[edges.ids[i] % a[1]];
        *cell = MIN(*cell + edges.values[i], UINT8_MAX);
    }
    /* A score of N hits N cells. A fuzzer favours a new cell over a new count, and spends less time on an
     * input once another hits all of its cells. */
    struct counts scores = comparisons_take_scores();
    for (size_t i = 0; i < scores.length; i++)
        for (int level = scores.values[i]; level; level--) {
            uint8_t *cell = &map[(scores.ids[i] + level) % a[1]];
            *cell += *cell < UINT8_MAX;
        }
    Py_RETURN_NONE;
}

FUNCTION(clear_coverage, "") {
    coverage_take(), comparisons_take_scores(), comparisons_take_operands(&(size_t){0});
    Py_RETURN_NONE;
}

bool add_coverage(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD(start_coverage),    METHOD(forget_branch_targets),    METHOD(take_edges),
        METHOD(start_comparisons), METHOD(watch_comparing_function), METHOD(take_operands),
        METHOD(fold_coverage),     METHOD(clear_coverage),           {0},
    };
    static const struct constant constants[] = {CONSTANT(COMPARES_TEXT), CONSTANT(COMPARES_WHOLE),
                                                CONSTANT(COMPARES_CASELESS), CONSTANT(COMPARES_ANYWHERE)};
    return !PyModule_AddFunctions(module, methods) && add_constants(module, constants, COUNT_OF(constants));
}
