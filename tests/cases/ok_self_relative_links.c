// A link is the distance to the next node, as in lists that can live in shared memory.
#include "case.h"
struct node {
    long value;
    ptrdiff_t next, back;
};
#define AT(node_, distance) ((struct node *)((char *)(node_) + (node_)->distance))
OPAQUE void join(struct node *first, struct node *second) {
    first->next = (uintptr_t)second - (uintptr_t)first, second->back = -first->next;
}
OPAQUE void cut_before(struct node *node) { AT(node, back)->next = 0; }
OPAQUE struct node *after(struct node *node) { return AT(node, next); }
OPAQUE long value_of(struct node *node) { return node->value; }
OPAQUE long next_value(struct node *node) { return AT(node, next)->value; }
int main(void) {
    struct node *nodes[3] = {calloc(1, sizeof **nodes), calloc(1, 4000), calloc(1, 4000)};
    join(nodes[0], nodes[1]), join(nodes[1], nodes[2]);
    for (int i = 0; i < 2; i++) printf("%ld %ld\n", next_value(nodes[i]), value_of(after(nodes[i])));
    cut_before(nodes[2]), cut_before(nodes[1]);
}
