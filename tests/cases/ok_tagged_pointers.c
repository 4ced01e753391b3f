// Pointers that carry bits: type tags, NaN boxes, a colour in a parent link and an XOR list.
#include "case.h"
typedef uintptr_t value;
enum { NUMBER, PAIR, TEXT };
struct pair {
    value head, tail;
};
struct text {
    int length;
    char letters[12];
};
struct node {
    struct node *parent_and_colour;
    uintptr_t both_neighbours;
    int key;
};
OPAQUE value cons(value head, value tail) {
    struct pair *pair = malloc(sizeof *pair);
    *pair = (struct pair){head, tail};
    return (value)pair + PAIR;
}
// The tag is subtracted, so the compiler folds it into each displacement.
OPAQUE long weigh(value item) {
    if ((item & 3) == NUMBER) return item >> 2;
    if ((item & 3) == TEXT)
        return ((struct text *)(item - TEXT))->letters[((struct text *)(item - TEXT))->length - 1];
    long weight = weigh(((struct pair *)(item - PAIR))->head) + weigh(((struct pair *)(item - PAIR))->tail);
    free((void *)(item & ~(value)3));
    return weight;
}
OPAQUE int unbox(double boxed) {
    uint64_t bits;
    memcpy(&bits, &boxed, sizeof bits);
    return ((struct text *)(bits & 0xffffffffffff))->length;
}
OPAQUE int root_key(struct node *node) {
    for (struct node *parent; (parent = (struct node *)((uintptr_t)node->parent_and_colour & ~1ul));)
        node = parent;
    return node->key;
}
OPAQUE int walk(struct node *node) {
    int sum = 0;
    for (struct node *previous = NULL, *next; node; previous = node, node = next) {
        sum += node->key;
        next = (struct node *)(node->both_neighbours ^ (uintptr_t)previous);
    }
    return sum;
}
int main(void) {
    static struct text word = {4, "word"};
    union {
        uint64_t bits;
        double real;
    } box = {0x7ffc000000000000 | (uintptr_t)&word};
    struct node first = {.key = 1}, *second = calloc(1, sizeof *second), third = {.key = 3};
    first.both_neighbours = third.both_neighbours = (uintptr_t)second;
    second->both_neighbours = (uintptr_t)&first ^ (uintptr_t)&third;
    second->parent_and_colour = (struct node *)((char *)&first + 1);
    third.parent_and_colour = second;
    printf("%ld %d\n", weigh(cons(5 << 2, cons((value)&word + TEXT, 0))), unbox(box.real));
    printf("%d %d\n", root_key(&third), walk(&first));
    free(second);
}
