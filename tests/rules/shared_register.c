// A pointer to the first array is the struct's own address, through which the second is reached.
// build: gcc -O2
#include "../cases/case.h"
struct queues {
    char *waiting[4], *running[4];
};
OPAQUE void show(char **names, int count) { printf("%d\n", count); }
OPAQUE void count_both(struct queues *q) {
    char **at;
    int count;
    for (count = 0, at = q->waiting; *at; at++) count++;
    show(q->waiting, count);
    for (count = 0, at = q->running; *at; at++) count++;
    show(q->running, count);
}
OPAQUE char *name_at(char **names, long i) {
    return names[i]; // expect: subobject-overflow
}
int main(void) {
    static struct queues q = {{"a", "b"}, {"c", "d"}};
    count_both(&q);
    name_at(q.waiting, PICK(3, 4));
}
