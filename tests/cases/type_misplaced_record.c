// A pointer to a struct is a few bytes off, at an instruction that has already seen the right one.
#include "case.h"
struct job {
    int priority;
    struct job *next;
};
OPAQUE int priority_of(struct job *job) {
    return job->priority; // expect: type-confusion
}
int main(void) {
    struct job *job = calloc(1, sizeof *job);
    job->priority = hide(2);
    printf("%d\n", priority_of(job));
    printf("%d\n", priority_of((struct job *)((char *)job + PICK(0, 2))));
    free(job);
}
