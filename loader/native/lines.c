/* Runs a line number program into rows. */
#include "dwarf.h"

enum { EXTENDED, COPY, ADVANCE_PC, ADVANCE_LINE, SET_FILE, SET_COLUMN, NEGATE_STATEMENT };
enum { CONST_ADD_PC = 8, FIXED_ADVANCE_PC };
enum { END_SEQUENCE = 1, SET_ADDRESS };

/* As line_table.py reads it. */
struct row {
    uint64_t address;
    uint32_t file;
    int32_t line;
    uint32_t column, is_statement;
};

struct machine {
    struct cursor cursor;
    unsigned step, line_range;
    int line_base;
    struct span operand_counts; /* by standard opcode, from 0 */
    struct row initial, state, *rows;
    size_t count, room, first; /* `first` is the present sequence's first row */
    PyObject *sequences;
};

static bool add_row(struct machine *machine) {
    if (machine->count == machine->room) {
        struct row *rows = realloc(machine->rows, (machine->room = 2 * machine->room + 256) * sizeof *rows);
        if (!rows) return PyErr_NoMemory();
        machine->rows = rows;
    }
    machine->rows[machine->count++] = machine->state;
    return true;
}

static bool run_extended(struct machine *machine) {
    struct cursor operation = cursor_at(take_bytes(&machine->cursor, take_uleb(&machine->cursor)), 0);
    uint64_t kind = take_fixed(&operation, 1), first = machine->first;
    if (kind == SET_ADDRESS) machine->state.address = take_fixed(&operation, 8);
    if (kind != END_SEQUENCE) return true;
    /* Discarded code may start at -1 and wrap around. */
    long long high = machine->state.address;
    unsigned long long low = first < machine->count ? machine->rows[first].address : UINT64_MAX;
    machine->state = machine->initial, machine->first = machine->count;
    return high < 0 || low >= (uint64_t)high ||
           append_new(machine->sequences, Py_BuildValue("KLnn", low, high, first, machine->count));
}

static bool run_one(struct machine *machine) {
    struct cursor *cursor = &machine->cursor;
    struct row *state = &machine->state;
    uint64_t opcode = take_fixed(cursor, 1), special = machine->operand_counts.size;
    if (opcode >= special) {
        state->address += (opcode - special) / machine->line_range * machine->step;
        state->line = (uint32_t)state->line + machine->line_base + (opcode - special) % machine->line_range;
        return add_row(machine);
    }
    switch (opcode) {
    case EXTENDED:
        return run_extended(machine);
    case COPY:
        return add_row(machine);
    case ADVANCE_PC:
        state->address += take_uleb(cursor) * machine->step;
        break;
    case ADVANCE_LINE:
        state->line = (uint32_t)state->line + (uint32_t)take_sleb(cursor);
        break;
    case SET_FILE:
        state->file = take_uleb(cursor);
        break;
    case SET_COLUMN:
        state->column = take_uleb(cursor);
        break;
    case NEGATE_STATEMENT:
        state->is_statement = !state->is_statement;
        break;
    case CONST_ADD_PC:
        state->address += (255 - special) / machine->line_range * machine->step;
        break;
    case FIXED_ADVANCE_PC:
        state->address += take_fixed(cursor, 2);
        break;
    default:
        for (unsigned left = machine->operand_counts.start[opcode]; left; left--) take_uleb(cursor);
    }
    return true;
}

PyObject *run_line_program(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer program, counts;
    struct machine machine = {.initial = {.file = 1, .line = 1}};
    if (!PyArg_ParseTuple(arguments, "y*y*IpiI", &program, &counts, &machine.step,
                          &machine.initial.is_statement, &machine.line_base, &machine.line_range))
        return NULL;
    machine.cursor = cursor_at((struct span){program.buf, program.len}, 0);
    machine.operand_counts = (struct span){counts.buf, counts.len}, machine.state = machine.initial;
    machine.sequences = machine.line_range ? PyList_New(0) : damaged("a line table has no range of lines");
    bool is_sound = machine.sequences;
    while (is_sound && machine.cursor.at < machine.cursor.end) is_sound = run_one(&machine);
    if (is_sound && machine.cursor.is_spent) is_sound = overran();
    struct span rows = {(void *)machine.rows, machine.count * sizeof *machine.rows};
    PyObject *result = is_sound ? Py_BuildValue("NO", bytes_of(rows), machine.sequences) : NULL;
    free(machine.rows);
    Py_XDECREF(machine.sequences);
    PyBuffer_Release(&program), PyBuffer_Release(&counts);
    return result;
}
