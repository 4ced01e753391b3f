// Circular lists whose head is no item, items on two lists, back pointers to a link, and BSD's queues.
#include "case.h"
#include <sys/queue.h>
struct list {
    struct list *next, *prev;
};
struct job {
    double cost;
    struct list all, ready;
    char name[6];
    TAILQ_ENTRY(job) queued;
    struct job *chain;
};
struct scheduler {
    long ticks;
    struct list all, ready;
};
TAILQ_HEAD(queue, job);
#define OWNER(pointer, member) ((struct job *)((char *)(pointer)-offsetof(struct job, member)))
// The cursor ends as a job that does not exist, laid over the head.
#define EACH(job, head, member)                                                                              \
    for (struct job *job = OWNER((head)->next, member); &job->member != (head);                              \
         job = OWNER(job->member.next, member))
OPAQUE void append(struct list *head, struct list *item) {
    *item = (struct list){head, head->prev};
    head->prev->next = item;
    head->prev = item;
}
OPAQUE double total(struct scheduler *scheduler) {
    double sum = 0;
    EACH(job, &scheduler->all, all) sum += job->cost;
    EACH(job, &scheduler->ready, ready) sum += job->name[hide(1)];
    return sum;
}
OPAQUE void unchain(struct job **link, double cost) {
    while ((*link)->cost != cost) link = &(*link)->chain;
    *link = (*link)->chain;
}
// These two macros read an item's links as if they were a queue's head.
OPAQUE double last_but_one(struct queue *queue) {
    return TAILQ_PREV(TAILQ_LAST(queue, queue), queue, queued)->cost;
}
int main(void) {
    struct scheduler scheduler = {0, {&scheduler.all, &scheduler.all}, {&scheduler.ready, &scheduler.ready}};
    struct queue queue = TAILQ_HEAD_INITIALIZER(queue);
    struct job *chain = NULL;
    for (int i = 0; i < 5; i++) {
        struct job *job = malloc(sizeof *job);
        *job = (struct job){.cost = i, .name = "job", .chain = chain};
        chain = job;
        append(&scheduler.all, &job->all);
        if (i % 2) append(&scheduler.ready, &job->ready);
        TAILQ_INSERT_TAIL(&queue, job, queued);
    }
    unchain(&chain, 2);
    printf("%g %g\n", total(&scheduler), last_but_one(&queue));
    for (struct job *job; (job = TAILQ_FIRST(&queue)); free(job)) TAILQ_REMOVE(&queue, job, queued);
}
