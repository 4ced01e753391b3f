/* Splits a DWARF expression into its operations. */
#include "dwarf.h"

/* A letter for each operand: 1248 unsigned and bhiq signed of so many bytes, u and s LEB128, o an offset, and
 * B and C a block after a LEB128 and a one-byte size. NULL for an operation that we cannot step over. */
static const char *operands_of(unsigned code) {
    // clang-format off
    switch (code) {
    case 0x06: case 0x12 ... 0x14: case 0x16 ... 0x22: case 0x24 ... 0x27: case 0x29 ... 0x2e:
    case 0x30 ... 0x6f: case 0x96: case 0x97: case 0x9b: case 0x9c: case 0x9f: case 0xe0: case 0xf0: return "";
    case 0x08: case 0x15: case 0x94: case 0x95: return "1";
    case 0x0a: case 0x98: return "2";
    case 0x0c: case 0x99: case 0xfa: return "4";
    case 0x03: case 0x0e: return "8";
    case 0x09: return "b";
    case 0x0b: case 0x28: case 0x2f: return "h";
    case 0x0d: return "i";
    case 0x0f: return "q";
    case 0x10: case 0x23: case 0x90: case 0x93: case 0xa1: case 0xa2: case 0xa8: case 0xa9: case 0xf7: case 0xf9:
    case 0xfb: case 0xfc: return "u";
    case 0x11: case 0x70 ... 0x8f: case 0x91: return "s";
    case 0x92: return "us";
    case 0x9d: case 0xa5: case 0xf5: return "uu";
    case 0x9a: case 0xfd: return "o";
    case 0xa0: case 0xf2: return "os";
    case 0x9e: case 0xa3: case 0xf3: return "B";
    case 0xa4: case 0xf4: return "uC";
    case 0xa6: case 0xa7: case 0xf6: return "1u";
    default: return NULL;
    }
    // clang-format on
}

static PyObject *take_operand(struct cursor *cursor, char kind, unsigned offset_size) {
    static const char signed_kinds[] = "bhiq";
    if (kind == 'B' || kind == 'C')
        return bytes_of(take_bytes(cursor, kind == 'B' ? take_uleb(cursor) : take_fixed(cursor, 1)));
    if (kind == 's') return PyLong_FromLongLong(take_sleb(cursor));
    const char *width = strchr(signed_kinds, kind);
    if (width) return PyLong_FromLongLong(take_signed(cursor, 1 << (width - signed_kinds)));
    return PyLong_FromUnsignedLongLong(
        kind == 'u' ? take_uleb(cursor) : take_fixed(cursor, kind == 'o' ? offset_size : kind - '0' + 0u));
}

PyObject *operations(PyObject *module, PyObject *arguments) {
    enum { GNU_UNINIT = 0xf0 };
    (void)module;
    PyObject *expression;
    unsigned offset_size = 4;
    if (!PyArg_ParseTuple(arguments, "S|I", &expression, &offset_size)) return NULL;
    struct cursor cursor =
        cursor_at((struct span){(void *)PyBytes_AsString(expression), PyBytes_Size(expression)}, 0);
    PyObject *found = PyList_New(0);
    while (found && cursor.at < cursor.end) {
        unsigned code = take_fixed(&cursor, 1);
        const char *kinds = operands_of(code);
        if ((cursor.is_spent = !kinds)) break;
        if (code == GNU_UNINIT) continue;
        PyObject *operands = PyList_New(0);
        for (; operands && *kinds; kinds++)
            if (!append_new(operands, take_operand(&cursor, *kinds, offset_size))) Py_CLEAR(operands);
        if (!operands || !append_new(found, Py_BuildValue("NN", name_of(OPERATION_NAMES, code), operands)))
            Py_CLEAR(found);
    }
    if (!found || !cursor.is_spent) return found;
    Py_DECREF(found);
    return PyList_New(0);
}
