/* What gdb's server and the search for leaks need. */
#include "binding/binding.h"

#include "check/heap.h"
#include "engine/machine.h"
#include "engine/watchpoints.h"
#include "leaks/leaks.h"

FUNCTION(add_watchpoint, "ii") {
    watchpoint_add(a[0], a[1]);
    Py_RETURN_NONE;
}

FUNCTION(clear_watchpoints, "") {
    watchpoints_clear();
    Py_RETURN_NONE;
}

FUNCTION(find_leaks, "bbbii") {
    struct leak_query query = {
        BYTES(a[0]), a[1] / sizeof(struct span), BYTES(a[2]), a[3], BYTES(a[4]), a[5] / 8, a[6], a[7]};
    size_t count;
    struct leak_group *groups = leaks_find(&query, &count);
    PyObject *result = PyBytes_FromStringAndSize((char *)groups, count * sizeof *groups);
    free(groups);
    return result;
}

FUNCTION(heap_totals, "") {
    return Py_BuildValue("KKK", heap_totals.allocations, heap_totals.frees, heap_totals.bytes);
}

bool add_debugging(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD(add_watchpoint), METHOD(clear_watchpoints), METHOD(find_leaks), METHOD(heap_totals), {0}};
    const struct constant constants[] = {CONSTANT(STOP_WATCHPOINT)};
    return !PyModule_AddFunctions(module, methods) && add_constants(module, constants, COUNT_OF(constants));
}
