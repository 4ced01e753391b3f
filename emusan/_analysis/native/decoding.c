/* Runs Capstone over a function, and splits the text of each instruction into its form and its numbers. */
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

static PyObject *description_of(const struct decoded *decoded) {
    char text[sizeof decoded->mnemonic + sizeof decoded->operands + MOST_NUMBERS * LONGEST_PLACEHOLDER];
    struct numbers numbers = {0};
    char *end = stpcpy(text, decoded->mnemonic);
    *end++ = '\t';
    end = take_numbers(decoded->operands, end, &numbers);
    PyObject *listed = PyTuple_New(numbers.count), *form = PyUnicode_FromStringAndSize(text, end - text),
             *size = PyLong_FromLong(decoded->size);
    for (long i = 0; listed && i < numbers.count; i++) {
        PyObject *number = PyLong_FromLongLong(numbers.each[i]);
        if (!number || PyTuple_SetItem(listed, i, number)) Py_CLEAR(listed);
    }
    PyObject *description = listed && form && size ? PyTuple_Pack(3, size, form, listed) : NULL;
    Py_XDECREF(listed), Py_XDECREF(form), Py_XDECREF(size);
    return description;
}

static PyObject *disassemble(PyObject *module, PyObject *arguments) {
    (void)module;
    unsigned long long function, handle, start;
    PyObject *bytes;
    if (!PyArg_ParseTuple(arguments, "KKSK", &function, &handle, &bytes, &start)) return NULL;
    const uint8_t *code = (uint8_t *)PyBytes_AsString(bytes);
    size_t size = PyBytes_Size(bytes);
    uint64_t address = start;
    struct decoded decoded = {0};
    PyObject *found = PyList_New(0);
    while (found && size && ((decoder *)function)(handle, &code, &size, &address, &decoded)) {
        PyObject *description = description_of(&decoded);
        if (!description || PyList_Append(found, description)) Py_CLEAR(found);
        Py_XDECREF(description);
    }
    return found;
}

bool add_decoding(PyObject *module) {
    static PyMethodDef methods[] = {{"disassemble", disassemble, METH_VARARGS, NULL}, {0}};
    return !PyModule_AddFunctions(module, methods);
}
