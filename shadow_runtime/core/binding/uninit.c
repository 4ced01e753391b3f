/* Python's view of uninitialised values. */
#include "binding/binding.h"

#include "engine/machine.h"
#include "engine/shadow_registers.h"
#include "uninit/uninit.h"

FUNCTION(track_unset, "") {
    if (!seam_is_direct) Py_RETURN_FALSE;
    return uninit_start() ? Py_NewRef(Py_True) : PyErr_SetFromErrno(PyExc_OSError);
}

FUNCTION(mark_unset, "ii") {
    uninit_mark_unset(a[0], a[1]);
    Py_RETURN_NONE;
}

FUNCTION(mark_set, "ii") {
    uninit_mark_set(a[0], memory_accessible(a[0], a[1], PAGE_MAPPED));
    Py_RETURN_NONE;
}

static bool has_shadow(uint64_t address, uint64_t size) {
    if (uninit_is_on() && address < GUEST_LIMIT && size <= GUEST_LIMIT - address) return true;
    return PyErr_SetString(PyExc_ValueError, "the range has no shadow"), false;
}

FUNCTION(read_unset_bits, "ii") {
    return has_shadow(a[0], a[1]) ? PyBytes_FromStringAndSize((char *)shadow_of(a[0]), a[1]) : NULL;
}

FUNCTION(write_unset_bits, "ib") {
    if (!has_shadow(a[0], a[2])) return NULL;
    uninit_mark_unset(a[0], a[2]);
    memcpy(shadow_of(a[0]), BYTES(a[1]), a[2]);
    Py_RETURN_NONE;
}

FUNCTION(first_unset, "ii") { return unsigned_result(uninit_first_unset(a[0], a[1])); }
FUNCTION(unset_registers, "") { return unsigned_result((uint16_t)shadow_summary()->unset_slots); }

static struct user system_call(uint64_t name) { return (struct user){cpu->rip - 1, cpu->rip - 1, name}; }

/* The call goes ahead, and the CPU stops after it. */
static PyObject *checked(bool has_passed) {
    if (suspect_wants_stop()) suspects_stop_is_late(), machine_request_stop(STOP_FINDING);
    return PyErr_Occurred() ? NULL : PyBool_FromLong(has_passed);
}

FUNCTION(check_buffer_is_set, "iii") { return checked(uninit_check_buffer(system_call(a[2]), a[0], a[1])); }

FUNCTION(check_register_is_set, "iii") {
    if (a[0] >= RIP || a[1] > 8) return PyErr_Format(PyExc_ValueError, "no such register");
    return checked(uninit_check_register(system_call(a[2]), a[0], a[1]));
}

bool add_uninit(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD(track_unset),
        METHOD(read_unset_bits),
        METHOD(write_unset_bits),
        METHOD(mark_unset),
        METHOD(mark_set),
        METHOD(first_unset),
        METHOD(unset_registers),
        METHOD(check_buffer_is_set),
        METHOD(check_register_is_set),
        {0},
    };
    return !PyModule_AddFunctions(module, methods);
}
