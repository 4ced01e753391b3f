/* Python's view of memory, the CPU and the host's signals. */
#include "binding/binding.h"

#include "engine/breakpoints.h"
#include "engine/fpu/state.h"
#include "engine/host_signals.h"
#include "engine/machine.h"
#include "requests/requests.h"
#include "engine/memory.h"
#include "engine/shadow_registers.h"
#include "uninit/uninit.h"

#include <pthread.h>

static PyObject *guest_fault;

static bool require(uint64_t address, uint64_t size, int flags) {
    uint64_t accessible = memory_accessible(address, size, flags);
    if (accessible == size) return true;
    PyObject *where = unsigned_result(address + accessible);
    PyErr_SetObject(guest_fault, where);
    Py_XDECREF(where);
    return false;
}

static PyObject *store(const uint64_t *a, int flags) {
    if (!require(a[0], a[2], flags)) return NULL;
    if (a[2]) memory_will_write(a[0], a[2]), memcpy(host(a[0]), BYTES(a[1]), a[2]);
    uninit_mark_set(a[0], a[2]);
    Py_RETURN_NONE;
}

static PyObject *guest_bytes(uint64_t address, uint64_t size) {
    return PyBytes_FromStringAndSize(size ? host(address) : "", size);
}

FUNCTION(map, "iiiiii") {
    requests_forget_mapping(a[0], a[1]);
    return PyLong_FromLong(memory_map(a[0], a[1], a[2], a[3], a[4], a[5]));
}

FUNCTION(unmap, "ii") {
    requests_forget_mapping(a[0], a[1]);
    return PyLong_FromLong(memory_unmap(a[0], a[1]));
}

FUNCTION(protect, "iii") {
    if (a[2]) requests_forget(a[0], a[1]);
    return PyLong_FromLong(memory_protect(a[0], a[1], a[2]));
}

FUNCTION(remap, "iiii") { return PyLong_FromLong(memory_remap(a[0], a[1], a[2], a[3])); }
FUNCTION(discard, "ii") { return PyLong_FromLong(memory_discard(a[0], a[1])); }
FUNCTION(accessible, "iii") { return unsigned_result(memory_accessible(a[0], a[1], a[2] | PAGE_MAPPED)); }
FUNCTION(read, "ii") { return require(a[0], a[1], PROT_READ) ? guest_bytes(a[0], a[1]) : NULL; }
FUNCTION(write, "ib") { return store(a, PROT_WRITE); }

FUNCTION(read_string, "ii") {
    uint64_t length = memory_string_length(a[0], a[1], 1);
    return length == a[1] || require(a[0] + length, 1, PROT_READ) ? guest_bytes(a[0], length) : NULL;
}

FUNCTION(poke, "ib") {
    for (uint64_t done = 0; done < a[2]; done += PAGE - (a[0] + done) % PAGE)
        if (!require(a[0] + done, 1,
                     memory_accessible(a[0] + done, 1, PAGE_SHARED) ? PROT_WRITE : PAGE_MAPPED))
            return NULL;
    return store(a, PAGE_MAPPED);
}

FUNCTION(host_address, "iii") {
    if (!require(a[0], a[1], a[2] ? PROT_WRITE : PROT_READ)) return NULL;
    if (a[2] && a[1]) memory_will_write(a[0], a[1]);
    return PyLong_FromVoidPtr(host(MIN(a[0], GUEST_LIMIT)));
}

FUNCTION(get_register, "i") {
    if (a[0] > GS_BASE) return PyErr_Format(PyExc_ValueError, "no such register");
    return unsigned_result(machine_get_register(a[0]));
}

FUNCTION(set_register, "ii") {
    if (a[0] > GS_BASE) return PyErr_Format(PyExc_ValueError, "no such register");
    machine_set_register(a[0], a[1]);
    Py_RETURN_NONE;
}

FUNCTION(syscall_arguments, "") {
    const uint64_t *r = cpu->registers;
    return Py_BuildValue("(KKKKKKK)", r[RAX], r[RDI], r[RSI], r[RDX], r[R10], r[R8], r[R9]);
}

FUNCTION(get_fpu, "") {
    uint8_t image[FXSAVE_SIZE];
    fpu_get(image);
    return PyBytes_FromStringAndSize((char *)image, sizeof image);
}

FUNCTION(set_fpu, "b") {
    if (a[1] != FXSAVE_SIZE) return PyErr_Format(PyExc_ValueError, "an FXSAVE image has 512 bytes");
    fpu_set(BYTES(a[0]));
    slots_mark_set(SLOT_BIT(X87_SLOT) | VECTOR_SLOTS);
    Py_RETURN_NONE;
}

FUNCTION(has_avx, "") { return PyBool_FromLong(fpu_has_avx); }

FUNCTION(get_upper_halves, "") {
    uint8_t halves[UPPER_HALVES_SIZE];
    fpu_get_upper_halves(halves);
    return PyBytes_FromStringAndSize((char *)halves, sizeof halves);
}

FUNCTION(set_upper_halves, "b") {
    if (a[1] != UPPER_HALVES_SIZE) return PyErr_Format(PyExc_ValueError, "the upper halves have 256 bytes");
    fpu_set_upper_halves(BYTES(a[0]));
    Py_RETURN_NONE;
}

FUNCTION(save_cpu, "") {
    size_t size;
    const void *state = machine_save(&size);
    return PyBytes_FromStringAndSize(state, size);
}

FUNCTION(load_cpu, "b") {
    if (!machine_load(BYTES(a[0]), a[1])) return PyErr_Format(PyExc_ValueError, "not a saved CPU state");
    Py_RETURN_NONE;
}

/* A callback that raises leaves its exception set, and asks for a stop. */
FUNCTION(run, "|ii") {
    enum stop reason = machine_run(a[0], a[1]);
    return PyErr_Occurred() ? NULL : PyLong_FromLong(reason);
}

FUNCTION(fault, "") { return Py_BuildValue("(KK)", machine_fault_address, machine_fault_detail); }

FUNCTION(interrupt, "") {
    machine_request_stop(STOP_INTERRUPTED);
    Py_RETURN_NONE;
}

FUNCTION(add_breakpoint, "i") {
    breakpoint_add(a[0]);
    Py_RETURN_NONE;
}

FUNCTION(remove_breakpoint, "i") {
    breakpoint_remove(a[0]);
    Py_RETURN_NONE;
}

FUNCTION(take_snapshot, "") {
    machine_take_snapshot();
    Py_RETURN_NONE;
}

FUNCTION(restore_snapshot, "") {
    if (!uninit_restore_snapshot()) return PyErr_Format(PyExc_RuntimeError, "no snapshot has been taken");
    Py_RETURN_NONE;
}

FUNCTION(catch_signal, "i") {
    if (!host_signal_catch(a[0])) return PyErr_SetFromErrno(PyExc_OSError);
    Py_RETURN_NONE;
}

FUNCTION(take_signals, "") {
    PyObject *signals = PyList_New(0);
    for (siginfo_t info; signals && host_signal_take(&info);) {
        PyObject *bytes = PyBytes_FromStringAndSize((char *)&info, sizeof info);
        if (!bytes || PyList_Append(signals, bytes)) Py_CLEAR(signals);
        Py_XDECREF(bytes);
    }
    return signals;
}

/* Those who wait for the GIL poll it, so a thousand calls that end together must queue for it in turn. */
static pthread_mutex_t gil_queue = PTHREAD_MUTEX_INITIALIZER;

FUNCTION(host_syscall, "i|iiiiii") {
    PyThreadState *thread = PyEval_SaveThread();
    long result = host_syscall(a[0], a + 1);
    pthread_mutex_lock(&gil_queue);
    PyEval_RestoreThread(thread);
    pthread_mutex_unlock(&gil_queue);
    return PyLong_FromLong(result);
}

FUNCTION(after_fork, "") {
    pthread_mutex_init(&gil_queue, NULL);
    host_signals_after_fork();
    Py_RETURN_NONE;
}

bool add_engine(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD(map),
        METHOD(unmap),
        METHOD(protect),
        METHOD(remap),
        METHOD(discard),
        METHOD(accessible),
        METHOD(read),
        METHOD(read_string),
        METHOD(write),
        METHOD(poke),
        METHOD(host_address),
        METHOD(get_register),
        METHOD(set_register),
        METHOD(syscall_arguments),
        METHOD(get_fpu),
        METHOD(set_fpu),
        METHOD(has_avx),
        METHOD(get_upper_halves),
        METHOD(set_upper_halves),
        METHOD(save_cpu),
        METHOD(load_cpu),
        METHOD(run),
        METHOD(fault),
        METHOD(interrupt),
        METHOD(catch_signal),
        METHOD(take_signals),
        METHOD(host_syscall),
        METHOD(add_breakpoint),
        METHOD(remove_breakpoint),
        METHOD(take_snapshot),
        METHOD(restore_snapshot),
        METHOD(after_fork),
        {0},
    };
    const struct constant constants[] = {
        CONSTANT(HEAP_START),      CONSTANT(GUEST_LIMIT),      CONSTANT(RIP),
        CONSTANT(RFLAGS),          CONSTANT(FS_BASE),          CONSTANT(GS_BASE),
        CONSTANT(STOP_SYSCALL),    CONSTANT(STOP_INTERRUPTED), CONSTANT(STOP_PAGE_FAULT),
        CONSTANT(STOP_BUS_ERROR),  CONSTANT(STOP_EXCEPTION),   CONSTANT(STOP_UNSUPPORTED),
        CONSTANT(STOP_BREAKPOINT), CONSTANT(STOP_STEPPED),     CONSTANT(STOP_FINDING),
        CONSTANT(TICK_SIGNAL),     CONSTANT(NOT_STARTED),
    };
    guest_fault = PyErr_NewException("emusan._shadow_runtime._core.GuestFault", NULL, NULL);
    return guest_fault && !PyModule_AddObjectRef(module, "GuestFault", guest_fault) &&
           !PyModule_AddFunctions(module, methods) && add_constants(module, constants, COUNT_OF(constants));
}
