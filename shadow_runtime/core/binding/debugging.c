/* What gdb's server and the search for leaks need. */
#include "binding/binding.h"

#include "engine/machine.h"
#include "engine/watchpoints.h"

FUNCTION(add_watchpoint, "ii") {
    watchpoint_add(a[0], a[1]);
    Py_RETURN_NONE;
}

FUNCTION(clear_watchpoints, "") {
    watchpoints_clear();
    Py_RETURN_NONE;
}

bool add_debugging(PyObject *module) {
    static PyMethodDef methods[] = {METHOD(add_watchpoint), METHOD(clear_watchpoints), {0}};
    const struct constant constants[] = {CONSTANT(STOP_WATCHPOINT)};
    return !PyModule_AddFunctions(module, methods) && add_constants(module, constants, COUNT_OF(constants));
}
