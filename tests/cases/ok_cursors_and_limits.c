// Cursors kept in structs rest on an array's end, which is also the start of the next member.
#include "case.h"
struct machine {
    double *top;
    double stack[4];
    int ring[4];
    int *head;
    char digits[8];
    char unit[4];
};
OPAQUE void push(struct machine *machine, double value) { *machine->top++ = value; }
OPAQUE double pop(struct machine *machine) { return *--machine->top; }
OPAQUE double peek(const double *top, int depth) { return top[-depth]; }
OPAQUE void record(struct machine *machine, int value) {
    if (machine->head == machine->ring) machine->head += 4;
    *--machine->head = value;
}
OPAQUE char *format_backwards(char *end, unsigned number) {
    *--end = 0;
    do *--end = '0' + number % 10;
    while (number /= 10);
    return end;
}
OPAQUE long sum_from_end(const short *end, long count) {
    long sum = 0;
    for (long i = -count; i; i++) sum += end[i];
    return sum;
}
OPAQUE size_t append_rest(char *at, char *end, const char *text) {
    size_t count = strnlen(text, end - at);
    memcpy(at, text, count);
    return count;
}
int main(void) {
    struct machine *machine = calloc(1, sizeof *machine);
    short samples[8] = {1, 2, 3}, others[8] = {4};
    char *exact = malloc(16);
    machine->top = machine->stack;
    machine->head = machine->ring;
    for (int i = 0; i < 4; i++) push(machine, i);
    for (int i = 0; i < 9; i++) record(machine, i);
    double deepest = peek(machine->top, 4);
    printf("%g %g %s\n", deepest, pop(machine), format_backwards(machine->digits + 8, 1234567));
    printf("%ld %zu\n", sum_from_end(samples + 8, 8) + sum_from_end((&others)[1], 8),
           append_rest(exact + 16, exact + 16, "none fits") +
               append_rest(machine->unit + 4, machine->unit + 4, "x"));
    free(exact);
    free(machine);
}
