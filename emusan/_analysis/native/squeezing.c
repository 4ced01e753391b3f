/* Packs 32-bit words that are mostly zero or small. After their count, each group of eight has a byte that
 * says which are not zero, and then those, seven bits to a byte with the sign in the lowest. */
#include "inner_loops.h"

enum { GROUP = 8, LONGEST_NUMBER = 5, MORE = 0x80, MOST_FIELDS = 64 };

static uint8_t *put(uint8_t *at, uint32_t number) {
    for (; number >= MORE; number >>= 7) *at++ = number | MORE;
    *at++ = number;
    return at;
}

/* Zero past the end. */
static uint32_t take(const uint8_t **at, const uint8_t *end) {
    uint32_t number = 0;
    for (int shift = 0; *at < end && shift < 7 * LONGEST_NUMBER; shift += 7) {
        number |= (uint32_t)(**at & ~MORE) << shift;
        if (!(*(*at)++ & MORE)) break;
    }
    return number;
}

static PyObject *narrowed(PyObject *module, PyObject *record) {
    (void)module;
    int32_t words[MOST_FIELDS];
    bool is_list = PyList_Check(record);
    Py_ssize_t size = is_list ? PyList_Size(record) : PyTuple_Size(record);
    if (size > MOST_FIELDS) return PyErr_Format(PyExc_TypeError, "too many fields");
    for (Py_ssize_t i = 0; i < size; i++) {
        int is_huge;
        int64_t word =
            PyLong_AsLongLongAndOverflow((is_list ? PyList_GetItem : PyTuple_GetItem)(record, i), &is_huge);
        if (is_huge || word != (words[i] = word)) size = 0;
    }
    return PyErr_Occurred() ? NULL : PyBytes_FromStringAndSize((char *)words, size * sizeof *words);
}

static PyObject *squeezed(PyObject *module, PyObject *words) {
    (void)module;
    const char *from = PyBytes_AsString(words);
    if (!from) return NULL;
    size_t count = PyBytes_Size(words) / sizeof(uint32_t);
    uint8_t *start = malloc((count + 1) * (LONGEST_NUMBER + 1)), *at = start, *mask = NULL;
    if (!start) return PyErr_NoMemory();
    if (count) at = put(at, count);
    for (size_t i = 0; i < count; i++) {
        uint32_t word;
        memcpy(&word, from + i * sizeof word, sizeof word);
        if (i % GROUP == 0) *(mask = at++) = 0;
        if (word) *mask |= 1 << i % GROUP, at = put(at, word << 1 ^ -(word >> 31));
    }
    PyObject *result = PyBytes_FromStringAndSize((char *)start, at - start);
    free(start);
    return result;
}

static PyObject *unsqueezed(PyObject *module, PyObject *packed) {
    (void)module;
    const uint8_t *at = (uint8_t *)PyBytes_AsString(packed);
    if (!at) return NULL;
    const uint8_t *end = at + PyBytes_Size(packed);
    size_t count = take(&at, end);
    if (count > GROUP * (size_t)(end - at)) return PyErr_Format(PyExc_ValueError, "the words are cut short");
    PyObject *words = PyBytes_FromStringAndSize(NULL, count * sizeof(uint32_t));
    if (!words) return NULL;
    char *to = memset(PyBytes_AsString(words), 0, count * sizeof(uint32_t));
    for (size_t first = 0; first < count && at < end; first += GROUP)
        for (unsigned mask = *at++; mask && first + __builtin_ctz(mask) < count; mask &= mask - 1) {
            uint32_t number = take(&at, end), word = number >> 1 ^ -(number & 1);
            memcpy(to + (first + __builtin_ctz(mask)) * sizeof word, &word, sizeof word);
        }
    return words;
}

bool add_squeezing(PyObject *module) {
    static PyMethodDef methods[] = {{"narrowed", narrowed, METH_O, NULL},
                                    {"squeezed", squeezed, METH_O, NULL},
                                    {"unsqueezed", unsqueezed, METH_O, NULL},
                                    {0}};
    return !PyModule_AddFunctions(module, methods);
}
