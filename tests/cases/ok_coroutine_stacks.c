// Coroutines pass pointers to their locals, with stacks in a struct, a global, a mapping and main's frame.
#include "case.h"
#include <sys/mman.h>
#include <ucontext.h>
enum { STACK_SIZE = 1 << 15, TASKS = 4 };
struct reading {
    int source;
    double values[3];
};
struct task {
    ucontext_t context;
    struct reading *offered;
    long stack[STACK_SIZE / sizeof(long)];
};
static ucontext_t scheduler;
static struct task *tasks[TASKS];
OPAQUE void offer(struct task *task, struct reading *reading) {
    task->offered = reading;
    swapcontext(&task->context, &scheduler);
    task->offered = NULL;
}
static void produce(int index) {
    for (int round = 0; round < 3; round++) {
        char text[16];
        snprintf(text, sizeof text, "%d.5", round);
        struct reading reading = {index, {[2] = atof(text)}};
        offer(tasks[index], &reading);
    }
}
OPAQUE double consume(const struct reading *reading) { return reading->source + reading->values[hide(2)]; }
int main(void) {
    static char global[STACK_SIZE];
    char local[STACK_SIZE];
    void *mapped = mmap(NULL, STACK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    void *stacks[TASKS] = {NULL, global, mapped, local};
    for (int i = 0; i < TASKS; i++) {
        struct task *task = tasks[i] = calloc(1, sizeof *task);
        getcontext(&task->context);
        task->context.uc_stack = (stack_t){stacks[i] ? stacks[i] : task->stack, 0, STACK_SIZE};
        task->context.uc_link = &scheduler;
        makecontext(&task->context, (void (*)(void))produce, 1, i);
    }
    double sum = 0;
    for (int round = 0; round < 4; round++) {
        for (int i = 0; i < TASKS; i++) swapcontext(&scheduler, &tasks[i]->context);
        for (int i = 0; i < TASKS; i++) sum += tasks[i]->offered ? consume(tasks[i]->offered) : 0;
    }
    printf("%g\n", sum);
    for (int i = 0; i < TASKS; i++) free(tasks[i]);
}
