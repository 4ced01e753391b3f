/* Without variable tracking, gcc says that `machine` is in rdi throughout. A frame soon takes its place. */
#include <stdlib.h>

struct machine { long steps; double load; char *name; };
struct frame { char *name; long depth; double cost; };

__attribute__((noipa)) long run(struct machine *machine, void **slot) {
    machine->load += 1;
    struct frame *frame = *slot;
    if (frame->depth) free(frame);
    return 0;
}

__attribute__((noipa)) void *either(int is_first, void *first, void *second) { return is_first ? first : second; }

int main(int argc, char **argv) {
    struct machine machine = {0};
    struct frame outer = {0}, inner = {0};
    void *slot = &inner;
    return run(either(argc > 1, &outer, &machine), &slot);
}
