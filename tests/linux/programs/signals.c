#include "show.h"
#include <setjmp.h>
#include <sys/signalfd.h>
#include <ucontext.h>

static volatile int count;
static sigjmp_buf recovery;
static char alternate[1 << 16];
static int pair[2];

static void describe(int number, siginfo_t *info, void *context) {
    sigset_t now;
    sigprocmask(SIG_BLOCK, NULL, &now);
    dprintf(1, "signal %d code %d own %d value %d blocked %d\n", number, info->si_code,
            info->si_pid == getpid(), info->si_code == SI_QUEUE ? info->si_value.sival_int : 0,
            sigismember(&now, number));
}

static void delivery(void) {
    sigset_t set;
    siginfo_t info;
    handle(SIGUSR1, describe, 0);
    handle(SIGUSR2, describe, SA_NODEFER | SA_RESETHAND);
    handle(SIGRTMIN, describe, 0);
    SHOW(kill(getpid(), SIGUSR1) | raise(SIGUSR2));
    SHOW(signal(SIGUSR2, SIG_IGN) == SIG_DFL);
    SHOW(raise(SIGUSR2));
    SHOW(sigaction(SIGKILL, &(struct sigaction){0}, NULL));

    mask(SIG_BLOCK, SIGUSR1), mask(SIG_BLOCK, SIGRTMIN);
    for (int i = 1; i <= 3; i++) kill(getpid(), SIGUSR1), sigqueue(getpid(), SIGRTMIN, (union sigval){i});
    SHOW(sigpending(&set) + sigismember(&set, SIGUSR1));
    mask(SIG_UNBLOCK, SIGRTMIN);
    sigemptyset(&set);
    SHOW(sigsuspend(&set));

    set = set_of(SIGUSR1);
    SHOW(sigtimedwait(&set, &info, &(struct timespec){0, 1000}));
    pid_t child = IN_CHILD(usleep(10000); kill(getppid(), SIGUSR1));
    SHOW(sigwaitinfo(&set, &info));
    SHOW(info.si_pid == child);
    status_of(child);

    struct signalfd_siginfo record;
    raise(SIGUSR1);
    int fd = signalfd(-1, &set, 0);
    SHOW(read(fd, &record, sizeof record) + record.ssi_signo);
    kill(getpid(), SIGUSR1);
    SHOW(read(fd, &record, sizeof record));
    SHOW(record.ssi_signo);

    int ends[2];
    pipe(ends), close(ends[0]);
    SHOW(status_of(IN_CHILD(write(ends[1], "", 1))));
    handle(SIGPIPE, describe, 0);
    SHOW(write(ends[1], "", 1));
}

static void feed_at_third(int number, siginfo_t *info, void *context) {
    if (++count == 3) write(pair[1], "x", 1);
}

static void compute(int number, siginfo_t *info, void *context) {
    volatile double x = 3;
    volatile long double y = 7;
    x = x * x / 7, y = y / 3;
    count++;
}

// Under emulation it takes longer than the timer's interval.
static void make_many_calls(int number, siginfo_t *info, void *context) {
    for (int i = 0; i < 30; i++) mask(SIG_BLOCK, SIGUSR2), mask(SIG_UNBLOCK, SIGUSR2);
}

static void interruption(void) {
    char byte;
    struct timespec left;
    pipe(pair);
    handle(SIGALRM, do_nothing, 0);
    alarm_every(5000);
    SHOW(read(pair[0], &byte, 1));
    SHOW(pause());
    handle(SIGALRM, do_nothing, SA_RESTART);
    SHOW(nanosleep(&(struct timespec){1000, 0}, &left));
    SHOW(left.tv_sec > 900 && left.tv_sec <= 1000);
    SHOW(poll(NULL, 0, -1));
    handle(SIGALRM, feed_at_third, SA_RESTART);
    SHOW(read(pair[0], &byte, 1));

    handle(SIGALRM, compute, SA_RESTART);
    alarm_every(1000);
    double sum = 0;
    long double wide = 0;
    long rounds = 0;
    for (count = 0; count < 20; rounds++) sum += 0.5, wide += 0.25;
    handle(SIGALRM, make_many_calls, SA_RESTART);
    alarm_every(200);
    for (long last = rounds + 200000; rounds < last; rounds++) sum += 0.5, wide += 0.25;
    SHOW(write(pair[1], "x", 1));
    alarm_every(0);
    SHOW(sum * 2 == rounds && wide * 4 == rounds);
}

static void unprotect(int number, siginfo_t *info, void *raw) {
    ucontext_t *context = raw;
    SHOW((uintptr_t)info->si_addr % PAGE);
    SHOW(context->uc_mcontext.gregs[REG_ERR] & 2);
    mprotect((void *)((uintptr_t)info->si_addr & -PAGE), PAGE, RW);
}

static void skip_two_bytes(int number, siginfo_t *info, void *raw) {
    greg_t *registers = ((ucontext_t *)raw)->uc_mcontext.gregs;
    dprintf(1, "signal %d code %d here %d\n", number, info->si_code,
            (greg_t)info->si_addr == registers[REG_RIP]);
    registers[REG_RIP] += number == SIGTRAP ? 0 : 2;
    registers[REG_RAX] = 42;
}
#define RAX_AFTER(code)                                                                                      \
    ({                                                                                                       \
        long rax_ = 1;                                                                                       \
        __asm__ volatile(code : "+a"(rax_) : "c"(0) : "rdx");                                                \
        rax_;                                                                                                \
    })

static void escape(int number, siginfo_t *info, void *context) {
    stack_t now;
    sigaltstack(NULL, &now);
    SHOW(now.ss_flags);
    SHOW((uintptr_t)&now - (uintptr_t)alternate < sizeof alternate);
    siglongjmp(recovery, 1);
}

static int recurse(volatile char *outer) {
    volatile char frame[2000];
    frame[0] = outer[0];
    return recurse(frame) + frame[0];
}

static void *overflow_stack(void *unused) {
    SHOW(sigaltstack(&(stack_t){.ss_sp = alternate, .ss_size = sizeof alternate}, NULL));
    if (!sigsetjmp(recovery, 1)) recurse("");
    return NULL;
}

static void faults(void) {
    volatile char *guarded = pages(1, PROT_NONE, MAP_PRIVATE);
    handle(SIGSEGV, unprotect, 0);
    guarded[123] = 9;
    SHOW(guarded[123]);

    int numbers[] = {SIGILL, SIGFPE, SIGTRAP, SIGSEGV};
    for (int i = 0; i < 4; i++) handle(numbers[i], skip_two_bytes, 0);
    SHOW(RAX_AFTER("ud2"));
    SHOW(RAX_AFTER("div %%ecx"));
    SHOW(RAX_AFTER("int3"));
    SHOW(RAX_AFTER("hlt; nop"));
    SHOW(RAX_AFTER("movabs $0x8000000000000000, %%rdx; mov (%%rdx), %%eax"));

    struct rlimit stack;
    getrlimit(RLIMIT_STACK, &stack);
    handle(SIGSEGV, escape, SA_ONSTACK);
    if (stack.rlim_cur <= 64 << 20) overflow_stack(NULL);
    join(start(overflow_stack, NULL));
}

static ucontext_t caller, coroutine;

static void yield_twice(void) {
    for (int i = 0; i < 2; i++) SHOW(i), swapcontext(&coroutine, &caller);
}

static void contexts(void) {
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, yield_twice, 0);
    for (int i = 0; i < 3; i++) SHOW(swapcontext(&caller, &coroutine));
}

int main(void) {
    delivery();
    interruption();
    faults();
    contexts();
    raise(SIGTERM);
}
