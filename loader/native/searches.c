/* Finds what looks like the address of a variable, in one pass over a section. */
#include "dwarf.h"

PyObject *address_expressions(PyObject *module, PyObject *arguments) {
    enum { LENGTH = 9, OP_ADDR = 3, ADDRESS_BITS = 48 };
    (void)module;
    Py_buffer buffer;
    if (!PyArg_ParseTuple(arguments, "y*", &buffer)) return NULL;
    const uint8_t *data = buffer.buf;
    PyObject *found = PyList_New(0);
    for (Py_ssize_t at = 0; found && at + 1 + LENGTH <= buffer.len; at++) {
        const uint8_t *start = memchr(data + at, LENGTH, buffer.len - LENGTH - at);
        if (!start) break;
        unsigned long long address;
        at = start - data, memcpy(&address, start + 2, sizeof address);
        if (start[1] == OP_ADDR && !(address >> ADDRESS_BITS) &&
            !append_new(found, Py_BuildValue("Kn", address, at)))
            Py_CLEAR(found);
    }
    PyBuffer_Release(&buffer);
    return found;
}
