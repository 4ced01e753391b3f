#include "binding/binding.h"

#include "engine/fpu/state.h"
#include "engine/machine.h"

static bool is_initialised;

bool unpack(PyObject *const *arguments, Py_ssize_t count, const char *format,
            uint64_t values[MAX_ARGUMENTS]) {
    if (!is_initialised)
        return PyErr_SetString(PyExc_RuntimeError, "the core has not been initialised"), false;
    bool is_optional = false;
    for (; *format; format++) {
        if (*format == '|') {
            is_optional = true;
            continue;
        }
        if (!count) break;
        if (*format == 'b') {
            char *bytes;
            Py_ssize_t size;
            if (PyBytes_AsStringAndSize(*arguments, &bytes, &size)) return false;
            *values++ = (uintptr_t)bytes;
            *values++ = size;
        } else if (*format == 'o') {
            *values++ = (uintptr_t)*arguments;
        } else if ((*values++ = PyLong_AsUnsignedLongLongMask(*arguments)) == UINT64_MAX &&
                   PyErr_Occurred()) {
            return false;
        }
        arguments++, count--;
    }
    if (count || (*format && !is_optional))
        return PyErr_SetString(PyExc_TypeError, "wrong number of arguments"), false;
    return true;
}

uint64_t excursion_count;

struct excursion enter_python(void) {
    excursion_count++;
    struct excursion excursion = {.was_in_guest = fpu_leave_guest()};
    PyErr_Fetch(&excursion.type, &excursion.value, &excursion.traceback);
    return excursion;
}

void leave_python(struct excursion excursion) {
    if (excursion.type) PyErr_Restore(excursion.type, excursion.value, excursion.traceback);
    if (PyErr_Occurred()) machine_request_stop(STOP_INTERRUPTED);
    if (excursion.was_in_guest) fpu_enter_guest();
}

bool add_constants(PyObject *module, const struct constant *constants, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (PyModule_AddIntConstant(module, constants[i].name, constants[i].value)) return false;
    return true;
}

static PyObject *init(PyObject *module, PyObject *unused) {
    (void)module, (void)unused;
    if (is_initialised) return PyErr_Format(PyExc_RuntimeError, "a process has only one emulated machine");
    if (!machine_init()) return PyErr_SetFromErrno(PyExc_OSError);
    is_initialised = true;
    Py_RETURN_NONE;
}

PyMODINIT_FUNC PyInit__core(void) {
    static PyMethodDef methods[] = {{"init", init, METH_NOARGS, NULL}, {0}};
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_core", .m_size = -1,
                                     .m_methods = methods};
    PyObject *module = PyModule_Create(&definition);
    if (module && !(add_engine(module) && add_shortcuts(module) && add_checker(module) &&
                    add_debugging(module) && add_uninit(module) && add_coverage(module)))
        Py_CLEAR(module);
    return module;
}
