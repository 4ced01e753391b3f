// A random walk over half a million heap nodes, 32 MB in all, which no cache or TLB holds.
#include "driver.h"

enum { MOST_NODES = 1 << 19, EXITS = 4, STEPS = 20000 };

struct node {
    struct node *exits[SHRINKABLE(EXITS)]; // mutant: subobject-overflow
    long visits;
    long label[3];
};

int main(int argc, char **argv) {
    long size = size_argument(argc, argv);
    long count = size * STEPS < MOST_NODES ? size * STEPS : MOST_NODES;
    struct node **nodes = malloc(SHRINKABLE(count) * sizeof *nodes); // mutant: out-of-bounds
    for (long i = 0; i < count; i++) {
        nodes[i] = calloc(1, sizeof **nodes);
        nodes[i]->label[i % 3] = i;
    }
    for (long i = 0; i < count; i++)
        for (int way = 0; way < opaque(EXITS); way++) nodes[i]->exits[way] = nodes[random_below(count)];
    struct node *here = nodes[0];
    for (long step = 0; step < size * STEPS; step++) {
        mix(here->label[step % 3] + here->visits++);
        here = here->exits[random_below(EXITS)];
    }
    for (long i = 0; i < count; i++) free(nodes[i]);
    free(nodes);
    print_digest("walk");
}
