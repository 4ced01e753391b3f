/* Runs Capstone over a function, and asks Python about each form of instruction that it has not met before.
 */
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

/* Most instructions differ from an earlier one only in their numbers. So Python parses the text with 9000,
 * 9001 and so on in their place, and the real ones are put into a copy of its answer. */
enum { FIRST_PLACEHOLDER = 9000, MOST_NUMBERS = 8, LONGEST_PLACEHOLDER = 4 };
struct numbers {
    long count;
    uint64_t each[MOST_NUMBERS];
};

static bool is_digit(char character) { return character >= '0' && character <= '9'; }

/* Returns the end of the text. */
static char *take_numbers(const char *operands, char *text, struct numbers *numbers) {
    for (const char *at = operands; *at;) {
        bool starts_word = at == operands || at[-1] == ' ' || at[-1] == '[';
        bool is_subtracted = at[0] == '-' && at[1] == ' ';
        const char *digits = at + (*at == '-') + is_subtracted;
        if (!starts_word || !is_digit(*digits) || numbers->count == MOST_NUMBERS) {
            *text++ = *at++;
            continue;
        }
        uint64_t sign = *at == '-' ? -1 : 1;
        numbers->each[numbers->count] = sign * strtoull(digits, (char **)&at, 0);
        text = stpcpy(text, is_subtracted ? "+ 900" : "900");
        *text++ = '0' + numbers->count++;
    }
    return text;
}

static PyObject *with_numbers(PyObject *form, const struct numbers *numbers) {
    if (PyLong_CheckExact(form)) {
        uint64_t index = PyLong_AsUnsignedLongLongMask(form) - FIRST_PLACEHOLDER;
        return index < (uint64_t)numbers->count ? PyLong_FromLongLong(numbers->each[index]) : Py_NewRef(form);
    }
    Py_ssize_t size = !PyBool_Check(form) && PyTuple_Check(form) ? Py_SIZE(form) : 0;
    PyObject *copy = NULL;
    for (Py_ssize_t i = 0; i < size; i++) {
        PyObject *old = items_of(form)[i], *new = with_numbers(old, numbers);
        if (new &&new != old && !copy && (copy = new_record((PyObject *)Py_TYPE(form), size)))
            for (Py_ssize_t j = 0; j < i; j++) items_of(copy)[j] = Py_NewRef(items_of(form)[j]);
        if (!new || (new != old && !copy)) return Py_XDECREF(new), Py_XDECREF(copy), NULL;
        if (copy)
            items_of(copy)[i] = new;
        else
            Py_DECREF(new);
    }
    return copy ?: Py_NewRef(form);
}

static PyObject *operation_of(const struct decoded *decoded, PyObject *known) {
    char text[sizeof decoded->mnemonic + sizeof decoded->operands + MOST_NUMBERS * LONGEST_PLACEHOLDER];
    struct numbers numbers = {0};
    char *end = stpcpy(text, decoded->mnemonic);
    *end++ = '\t';
    PyObject *key = PyUnicode_FromStringAndSize(text, take_numbers(decoded->operands, end, &numbers) - text);
    PyObject *form = key ? PyObject_GetItem(known, key) : NULL;
    PyObject *operation = form && numbers.count ? with_numbers(form, &numbers) : Py_XNewRef(form);
    Py_XDECREF(key), Py_XDECREF(form);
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
