/* Exits with a graph of blocks, each pointing to the one before and to a random one. */
#include <stdlib.h>
#include <string.h>

struct node {
    struct node *previous, *random;
};

struct node *volatile root;

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    size_t count = strtoul(argv[1], NULL, 10), state = 1;
    struct node **nodes = calloc(count + 1, sizeof *nodes);
    for (size_t i = 1; i <= count; i++) {
        state = state * 6364136223846793005u + 1;
        nodes[i] = malloc(sizeof(struct node));
        *nodes[i] = (struct node){nodes[i - 1], nodes[(state >> 33) % i]};
    }
    if (strcmp(argv[2], "leaked")) root = nodes[count];
    free(nodes);
}
