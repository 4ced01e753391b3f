/* Finds what looks like the address of a variable, in one pass over a section. */
#include "dwarf.h"

struct place {
    uint64_t address, offset;
};

static int compare_places(const void *left, const void *right) {
    const struct place *a = left, *b = right;
    if (a->address != b->address) return a->address < b->address ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static bool add_place(struct place **places, size_t count, struct place place) {
    bool is_full = !(count & (count - 1));
    struct place *room = is_full ? realloc(*places, (2 * count + 1) * sizeof place) : *places;
    if (!room) return PyErr_NoMemory(), false;
    room[count] = place, *places = room;
    return true;
}

PyObject *address_expressions(PyObject *module, PyObject *arguments) {
    enum { LENGTH = 9, OP_ADDR = 3, ADDRESS_BITS = 48 };
    (void)module;
    Py_buffer buffer;
    if (!PyArg_ParseTuple(arguments, "y*", &buffer)) return NULL;
    const uint8_t *data = buffer.buf;
    struct place *places = NULL;
    size_t count = 0;
    bool has_room = true;
    for (Py_ssize_t at = 0; has_room && at + 1 + LENGTH <= buffer.len; at++) {
        const uint8_t *start = memchr(data + at, LENGTH, buffer.len - LENGTH - at);
        if (!start) break;
        uint64_t address;
        at = start - data, memcpy(&address, start + 2, sizeof address);
        if (start[1] == OP_ADDR && !(address >> ADDRESS_BITS))
            has_room = add_place(&places, count++, (struct place){address, at});
    }
    PyBuffer_Release(&buffer);
    if (has_room && count) qsort(places, count, sizeof *places, compare_places);
    PyObject *found = has_room ? bytes_of((struct span){(void *)places, count * sizeof *places}) : NULL;
    free(places);
    return found;
}
