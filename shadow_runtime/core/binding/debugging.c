/* What gdb's server and the search for leaks need. */
#include "binding/binding.h"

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

FUNCTION(find_leaks, "bb") {
    struct roots roots = {BYTES(a[0]), a[1] / sizeof(struct span), BYTES(a[2]), a[3]};
    size_t count;
    struct leak_group *groups = leaks_find(&roots, &count);
    PyObject *result = PyBytes_FromStringAndSize((char *)groups, count * sizeof *groups);
    free(groups);
    return result;
}

bool add_debugging(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD(add_watchpoint), METHOD(clear_watchpoints), METHOD(find_leaks), {0}};
    const struct constant constants[] = {CONSTANT(STOP_WATCHPOINT)};
    return !PyModule_AddFunctions(module, methods) && add_constants(module, constants, COUNT_OF(constants));
}
