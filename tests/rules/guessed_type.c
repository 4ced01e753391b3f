// A block's first use does not say what it is for. A variable that receives it does.
// build: gcc -O0
#include "../cases/case.h"
struct job {
    float cost;
    int id;
    long owner;
};
OPAQUE void mark(int *word) { *word = 0; }
OPAQUE void start(struct job *job) {
    job->cost = 1; // expect: type-confusion
}
int main(void) {
    void *room = malloc(sizeof(struct job));
    mark(room);
    start(room);
    struct span { long from, to; } *span = malloc(sizeof *span);
    if (BUG) start((void *)span);
}
