/* System calls that need only their arguments translated, made without returning to Python. Anything unusual
 * about a call leaves it to Python, before it has had an effect. emusan/_linux/syscalls/shortcuts.py lists
 * them. */
#include "binding/binding.h"

#include "calls/buffers.h"
#include "check/layout.h"
#include "check/walks.h"
#include "engine/host_signals.h"
#include "engine/machine.h"

#include <errno.h>

enum { ARGUMENTS = 6, CALL_NUMBERS = 512, LONGEST_PATH = 4096 };
/* Python saves the cache, and clears its line of progress, when a call uses a buffer. */
enum { BUFFERS_BETWEEN_VISITS = 256 };
enum { STOP_CALL_INTERRUPTED = 100 };

static struct shortcut {
    bool is_defined;
    uint64_t host_number, name;
    /* `kind` is a letter: n for a number, f a descriptor, c a clock, p a path, k a number that must be
     * `size`, i and o for buffers of `size` bytes that are read and written, and s and d for those whose size
     * is the argument with that index. */
    struct parameter {
        uint8_t kind, size_low, size_high;
    } parameters[ARGUMENTS];
} shortcuts[CALL_NUMBERS];

static bool is_written(char kind) { return kind == 'o' || kind == 'd'; }

/* Python redirects some paths in /proc. Returns the size, or 0 if it may be one of those or is bad. */
static uint64_t plain_path_size(uint64_t address) {
    uint64_t length = memory_string_length(address, LONGEST_PATH, 1);
    if (length == LONGEST_PATH || !memory_accessible(address + length, 1, PROT_READ)) return 0;
    const char *path = host(address);
    bool is_special = !strncmp(path, "/proc/", 6) || (length >= 3 && !strcmp(path + length - 3, "exe"));
    return is_special ? 0 : length + 1;
}

/* Gives the size of each argument that is a buffer. False if the call is for Python. */
static bool measure(const struct shortcut *call, const uint64_t *values, int lowest_hidden, uint64_t *sizes) {
    for (int i = 0; i < ARGUMENTS; i++) {
        struct parameter each = call->parameters[i];
        uint64_t size = each.size_low | each.size_high << 8;
        if ((each.kind == 'f' && (int)values[i] >= lowest_hidden) || (each.kind == 'c' && (int)values[i] < 0))
            return false;
        if (each.kind == 'k' && (uint32_t)values[i] != size) return false;
        if (!strchr("piosd", each.kind) || (!values[i] && strchr("io", each.kind))) continue;
        if (each.kind == 'p') size = plain_path_size(values[i]);
        if (each.kind == 's' || each.kind == 'd') size = values[size % ARGUMENTS];
        if (!size ||
            memory_accessible(values[i], size, is_written(each.kind) ? PROT_WRITE : PROT_READ) != size)
            return false;
        sizes[i] = size;
    }
    return true;
}

/* NOT_STARTED if the call is for Python. */
static long make_call(int lowest_hidden) {
    static uint64_t buffers, excursions_seen;
    const uint64_t *r = cpu->registers;
    uint64_t values[ARGUMENTS] = {r[RDI], r[RSI], r[RDX], r[R10], r[R8], r[R9]}, sizes[ARGUMENTS] = {0};
    const struct shortcut *call = (uint32_t)r[RAX] < CALL_NUMBERS ? &shortcuts[(uint32_t)r[RAX]] : NULL;
    if (!call || !call->is_defined || settings.stops_at_findings ||
        !measure(call, values, lowest_hidden, sizes))
        return NOT_STARTED;
    bool has_buffer = memcmp(sizes, (uint64_t[ARGUMENTS]){0}, sizeof sizes);
    if (has_buffer && (excursions_seen != excursion_count || ++buffers % BUFFERS_BETWEEN_VISITS == 0))
        return excursions_seen = excursion_count, NOT_STARTED;
    if (has_buffer) walks_settle(false);
    for (int i = 0; i < ARGUMENTS; i++) {
        if (!sizes[i]) continue;
        char kind = call->parameters[i].kind;
        struct user user = {cpu->rip - 1, cpu->rip - 1, call->name};
        buffer_check(user, values[i], sizes[i], is_written(kind), kind == 'p' ? TYPE_STRING : TYPE_BUFFER);
        if (is_written(kind)) memory_will_write(values[i], sizes[i]);
        values[i] = (uintptr_t)host(values[i]);
    }
    if (PyErr_Occurred()) return NOT_STARTED;
    PyThreadState *thread = PyEval_SaveThread();
    long result = host_syscall(call->host_number, values);
    PyEval_RestoreThread(thread);
    return result;
}

FUNCTION(run_with_shortcuts, "i") {
    enum stop reason;
    long result = 0;
    while ((reason = machine_run(0, false)) == STOP_SYSCALL && !PyErr_Occurred() &&
           (result = make_call(a[0])) != NOT_STARTED && result != -EINTR)
        machine_set_register(RAX, result);
    return PyErr_Occurred() ? NULL : PyLong_FromLong(result == -EINTR ? STOP_CALL_INTERRUPTED : (int)reason);
}

FUNCTION(define_shortcut, "iiib") {
    if (a[0] >= CALL_NUMBERS || a[4] != sizeof shortcuts->parameters)
        return PyErr_Format(PyExc_ValueError, "not a description of a system call");
    shortcuts[a[0]] = (struct shortcut){.is_defined = true, .host_number = a[1], .name = a[2]};
    memcpy(shortcuts[a[0]].parameters, BYTES(a[3]), a[4]);
    Py_RETURN_NONE;
}

bool add_shortcuts(PyObject *module) {
    static PyMethodDef methods[] = {METHOD(run_with_shortcuts), METHOD(define_shortcut), {0}};
    static const struct constant constants[] = {CONSTANT(STOP_CALL_INTERRUPTED)};
    return !PyModule_AddFunctions(module, methods) && add_constants(module, constants, COUNT_OF(constants));
}
