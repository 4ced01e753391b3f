// A coroutine and a signal handler run on arrays of numbers, which then hold their variables.
#include "case.h"
#include <signal.h>
#include <ucontext.h>
struct task {
    int id;
    ucontext_t context;
    int stack[16384];
    double signal_stack[8192];
};
struct point {
    double x, y;
};
OPAQUE double across(const struct point *point) { return point->y - point->x; }
static void work(void) {
    struct point point = {1, 3};
    printf("%g\n", across(&point));
}
static void on_signal(int number, siginfo_t *info, void *context) {
    ucontext_t *interrupted = context;
    printf("%d %d\n", info->si_signo == number, interrupted->uc_mcontext.gregs[REG_RIP] != 0);
}
int main(void) {
    ucontext_t caller;
    struct task *task = calloc(1, sizeof *task);
    getcontext(&task->context);
    task->context.uc_stack = (stack_t){task->stack, 0, sizeof task->stack};
    task->context.uc_link = &caller;
    makecontext(&task->context, work, 0);
    swapcontext(&caller, &task->context);

    sigaltstack(&(stack_t){task->signal_stack, 0, sizeof task->signal_stack}, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK}, NULL);
    raise(SIGUSR1);
}
