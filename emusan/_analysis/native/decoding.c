/* Runs Capstone over a function, and asks Python about each instruction that it has not met before. */
#include "inner_loops.h"

/* cs_insn, in Capstone 5. */
struct decoded {
    unsigned id;
    uint64_t address;
    uint16_t size;
    uint8_t bytes[24];
    char mnemonic[32], operands[160];
    void *detail;
};

typedef bool decoder(size_t handle, const uint8_t **code, size_t *size, uint64_t *address, struct decoded *);

static PyObject *operation_of(const struct decoded *decoded, PyObject *known) {
    char text[sizeof decoded->mnemonic + sizeof decoded->operands];
    char *end = stpcpy(text, decoded->mnemonic);
    *end++ = '\t';
    PyObject *key = PyUnicode_FromStringAndSize(text, stpcpy(end, decoded->operands) - text);
    PyObject *operation = key ? PyObject_GetItem(known, key) : NULL;
    Py_XDECREF(key);
    return operation;
}

static PyObject *disassemble(PyObject *module, PyObject *arguments) {
    (void)module;
    unsigned long long function, handle, start;
    PyObject *bytes, *known, *type;
    if (!PyArg_ParseTuple(arguments, "KKSKOO", &function, &handle, &bytes, &start, &known, &type))
        return NULL;
    if (!is_record_type(type)) return wrong_arguments();
    const uint8_t *code = (uint8_t *)PyBytes_AsString(bytes);
    size_t size = PyBytes_Size(bytes);
    uint64_t address = start;
    struct decoded decoded = {0};
    PyObject *found = PyList_New(0), *boundary = PyLong_FromUnsignedLongLong(address);
    while (found && boundary && size && ((decoder *)function)(handle, &code, &size, &address, &decoded)) {
        PyObject *operation = operation_of(&decoded, known), *record = operation ? new_record(type, 3) : NULL;
        if (record) {
            PyTuple_SetItem(record, 0, boundary);
            PyTuple_SetItem(record, 1, Py_XNewRef(boundary = PyLong_FromUnsignedLongLong(address)));
            PyTuple_SetItem(record, 2, Py_NewRef(operation));
        }
        if (!record || PyList_Append(found, record)) Py_CLEAR(found);
        Py_XDECREF(record), Py_XDECREF(operation);
    }
    if (!boundary) Py_CLEAR(found);
    Py_XDECREF(boundary);
    return found;
}

bool add_decoding(PyObject *module) {
    static PyMethodDef methods[] = {{"disassemble", disassemble, METH_VARARGS, NULL}, {0}};
    return !PyModule_AddFunctions(module, methods);
}
