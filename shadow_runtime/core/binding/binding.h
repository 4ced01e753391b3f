/* The one layer that knows Python. `_core.pyi` describes what it offers. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "base.h"

enum { MAX_ARGUMENTS = 12 };

/* Converts the arguments by `format`: 'i' an integer modulo 2**64, 'b' bytes (two values: pointer and
 * length), 'o' a borrowed object, '|' the rest are optional and default to zero. Also refuses a call made
 * before `init`. */
bool unpack(PyObject *const *arguments, Py_ssize_t count, const char *format, uint64_t values[MAX_ARGUMENTS]);

/* Defines a module function whose body sees its arguments as `a[0]`, `a[1]` and so on. */
#define FUNCTION(name, format)                                                                               \
    static PyObject *name##_body(const uint64_t *a);                                                         \
    static PyObject *py_##name(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {             \
        uint64_t values[MAX_ARGUMENTS] = {0};                                                                \
        (void)module;                                                                                        \
        return unpack(arguments, count, format, values) ? name##_body(values) : NULL;                        \
    }                                                                                                        \
    static PyObject *name##_body(__attribute__((unused)) const uint64_t *a)

#define METHOD(name)                                                                                         \
    { #name, (PyCFunction)(void (*)(void))py_##name, METH_FASTCALL, NULL }
#define CONSTANT(name)                                                                                       \
    { #name, name }
#define BYTES(value) ((const void *)(uintptr_t)(value))

/* Brackets a call from the running machine into Python. If that raises, the machine is asked to stop. It may
 * call again before it does, and the first exception is the one kept. */
struct excursion {
    PyObject *type, *value, *traceback;
    bool was_in_guest;
};
extern uint64_t excursion_count;
struct excursion enter_python(void);
void leave_python(struct excursion excursion);

struct constant {
    const char *name;
    int64_t value;
};

bool add_constants(PyObject *module, const struct constant *constants, size_t count);
bool add_engine(PyObject *module);
bool add_shortcuts(PyObject *module);
bool add_checker(PyObject *module);
bool add_debugging(PyObject *module);
bool add_uninit(PyObject *module);
bool add_coverage(PyObject *module);

static inline PyObject *unsigned_result(uint64_t value) { return PyLong_FromUnsignedLongLong(value); }
