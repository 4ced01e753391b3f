// Reads, writes and jumps to places that are not its own, and survives each by a signal handler.
#include "show.h"
#include <setjmp.h>

static sigjmp_buf recovery;
static char alternate[1 << 16];
static int faults;

static void recover(int number, siginfo_t *info, void *context) { faults++, siglongjmp(recovery, 1); }
#define TRY(statement)                                                                                       \
    if (!sigsetjmp(recovery, 1)) {                                                                           \
        statement;                                                                                           \
    }

static void *try_everything(void *unused) {
    sigaltstack(&(stack_t){.ss_sp = alternate, .ss_size = sizeof alternate}, NULL);
    uintptr_t places[] = {
        0,         PAGE - 1,       1ul << 36,      1ul << 42,       3ul << 41, (1ul << 43) - 1,
        1ul << 43, 0x555555554000, 0x7ffff7ff0000, (1ul << 47) - 1, 1ul << 63, -1ul};
    for (volatile size_t i = 0; i < sizeof places / sizeof *places; i++) {
        char *volatile place = (char *)places[i];
        volatile size_t everything = -1;
        TRY(*(volatile long *)place);
        TRY(*(volatile long *)place = 1);
        TRY(((void (*)(void))place)());
        TRY(memset(place, 1, everything));
        TRY(faults += strlen(place));
        TRY(__asm__ volatile("mov %0, %%rsp; call *%0" : : "r"(place)));
        TRY(__asm__ volatile("mov %0, %%rsp; mov $15, %%eax; syscall; ud2" : : "d"(place)));
    }
    TRY(__asm__ volatile("0: call 0b"));
    return NULL;
}

int main(void) {
    handle(SIGSEGV, recover, SA_ONSTACK), handle(SIGBUS, recover, SA_ONSTACK),
        handle(SIGILL, recover, SA_ONSTACK);
    pthread_attr_t small;
    pthread_t thread;
    pthread_attr_init(&small), pthread_attr_setstacksize(&small, 1 << 20);
    pthread_create(&thread, &small, try_everything, NULL);
    join(thread);
    SHOW(faults);
}
