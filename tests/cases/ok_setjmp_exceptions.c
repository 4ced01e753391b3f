// Exceptions made of setjmp: handlers chained through frames, a jump out of a signal stack, and cleanups.
#include "case.h"
#include <alloca.h>
#include <setjmp.h>
#include <signal.h>
struct handler {
    struct handler *outer;
    jmp_buf target;
    char message[24];
};
static struct handler *innermost;
static sigjmp_buf recovery;
static int *progress;
OPAQUE void throw_error(const char *message) {
    struct handler *handler = innermost;
    innermost = handler->outer;
    snprintf(handler->message, sizeof handler->message, "%s", message);
    longjmp(handler->target, 1);
}
OPAQUE void evaluate(int depth) {
    char scratch[depth + 9];
    struct handler handler = {innermost};
    sprintf(scratch, "depth %d", depth);
    if (depth == 0) throw_error(scratch);
    if (depth % 3 == 0) {
        innermost = &handler;
        if (setjmp(handler.target)) throw_error(strcat(handler.message, "!"));
    }
    KEEP(memset(alloca(hide(40)), 0, 40));
    evaluate(depth - 1);
}
static void escape(int number, siginfo_t *info, void *context) {
    long notes[4] = {number, info->si_signo, ((ucontext_t *)context)->uc_link != NULL};
    progress[hide(2)] = notes[hide(1)];
    siglongjmp(recovery, 1);
}
static void release(char **text) { free(*text); }
OPAQUE double reuse_stack(void) {
    __attribute__((cleanup(release))) char *text = strdup("2.5");
    double values[60];
    for (int i = 0; i < 60; i++) values[i] = atof(text);
    KEEP(values);
    return values[hide(59)];
}
int main(void) {
    static char signal_stack[1 << 16];
    int steps[3] = {0};
    struct handler handler = {NULL};
    innermost = &handler;
    if (!setjmp(handler.target)) evaluate(7);
    printf("%s %g\n", handler.message, reuse_stack());
    progress = steps;
    sigaltstack(&(stack_t){signal_stack, 0, sizeof signal_stack}, NULL);
    sigaction(SIGUSR2, &(struct sigaction){.sa_sigaction = escape, .sa_flags = SA_SIGINFO | SA_ONSTACK},
              NULL);
    for (volatile int i = 0; i < 2; i++)
        if (!sigsetjmp(recovery, 1)) raise(SIGUSR2);
    printf("%d %g\n", progress[2], reuse_stack());
}
