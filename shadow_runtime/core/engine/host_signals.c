#include "engine/host_signals.h"

#include "engine/host_faults.h"
#include "engine/machine.h"

#include <errno.h>
#include <sys/syscall.h>
#include <time.h>
#include <ucontext.h>

static siginfo_t queue[1024];
static volatile unsigned queue_head, queue_tail;
static volatile int is_signal_waiting;
static pid_t main_thread;
static timer_t timer;
static bool has_timer;

/* Tests `*cancel` and enters the kernel. A handler that finds the thread between the test and the system call
 * instruction moves it to the exit, since it would otherwise sleep through the signal. */
long guarded_syscall(const volatile int *cancel, long number, const uint64_t *arguments);
extern const char guarded_syscall_test[], guarded_syscall_done[], guarded_syscall_cancelled[];

#if defined(__x86_64__)
#define PROGRAM_COUNTER(context) ((context)->uc_mcontext.gregs[REG_RIP])
__asm__(".pushsection .text\n"
        "guarded_syscall: mov %rdi, %r11; mov %rsi, %rax; mov %rdx, %rcx\n"
        "  mov (%rcx), %rdi; mov 8(%rcx), %rsi; mov 16(%rcx), %rdx\n"
        "  mov 24(%rcx), %r10; mov 32(%rcx), %r8; mov 40(%rcx), %r9\n"
        "guarded_syscall_test: cmpl $0, (%r11); jne guarded_syscall_cancelled; syscall\n"
        "guarded_syscall_done: ret\n"
        "guarded_syscall_cancelled: mov $-4096, %rax; ret\n"
        ".popsection");
#elif defined(__aarch64__)
#define PROGRAM_COUNTER(context) ((context)->uc_mcontext.pc)
__asm__(".pushsection .text\n"
        "guarded_syscall: mov x9, x0; mov x8, x1; mov x10, x2\n"
        "  ldp x0, x1, [x10]; ldp x2, x3, [x10, 16]; ldp x4, x5, [x10, 32]\n"
        "guarded_syscall_test: ldr w10, [x9]; cbnz w10, guarded_syscall_cancelled; svc 0\n"
        "guarded_syscall_done: ret\n"
        "guarded_syscall_cancelled: mov x0, -4096; ret\n"
        ".popsection");
#else
#error "the host must be x86-64 or aarch64"
#endif

static const int FAULTS[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE};
/* A fault of our own recurs under the action that was there before. */
static struct sigaction own_fault_actions[NSIG];

static bool is_fault(int number, const siginfo_t *info) {
    for (size_t i = 0; i < COUNT_OF(FAULTS); i++)
        if (number == FAULTS[i]) return info->si_code > 0;
    return false;
}

/* As in the kernel, a standard signal is pending at most once, and always finds room. */
static bool has_room_for(int number) {
    enum { STANDARD_SIGNALS = 32 };
    if (number >= STANDARD_SIGNALS) return queue_tail - queue_head < COUNT_OF(queue) - STANDARD_SIGNALS;
    for (unsigned i = queue_head; i != queue_tail; i++)
        if (queue[i % COUNT_OF(queue)].si_signo == number) return false;
    return true;
}

static void on_signal(int number, siginfo_t *info, void *raw_context) {
    ucontext_t *context = raw_context;
    if (is_fault(number, info)) {
        int saved_errno = errno;
        if (!host_fault_handle(number, info, context)) sigaction(number, &own_fault_actions[number], NULL);
        errno = saved_errno;
        return;
    }
    machine_request_stop(STOP_INTERRUPTED);
    if (number != TICK_SIGNAL && has_room_for(number)) {
        queue[queue_tail % COUNT_OF(queue)] = *info;
        queue_tail++;
        is_signal_waiting = true;
    }
    if (gettid() != main_thread) {
        if (number != TICK_SIGNAL) syscall(SYS_tgkill, getpid(), main_thread, TICK_SIGNAL);
        return;
    }
    uintptr_t pc = PROGRAM_COUNTER(context);
    if (is_signal_waiting && pc >= (uintptr_t)guarded_syscall_test && pc < (uintptr_t)guarded_syscall_done)
        PROGRAM_COUNTER(context) = (uintptr_t)guarded_syscall_cancelled;
}

bool host_signal_catch(int number) {
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO};
    sigfillset(&action.sa_mask);
    return !sigaction(number, &action, NULL);
}

bool host_signal_take(siginfo_t *info) {
    is_signal_waiting = false;
    if (queue_head == queue_tail) return false;
    *info = queue[queue_head % COUNT_OF(queue)];
    queue_head++;
    return true;
}

bool host_signals_init(void) {
    main_thread = gettid();
    for (size_t i = 0; i < COUNT_OF(FAULTS); i++)
        if (sigaction(FAULTS[i], NULL, &own_fault_actions[FAULTS[i]]) || !host_signal_catch(FAULTS[i]))
            return false;
    return host_signal_catch(TICK_SIGNAL);
}

void host_signals_after_fork(void) {
    main_thread = gettid();
    queue_head = queue_tail;
    is_signal_waiting = has_timer = false;
}

void host_timer_set(uint64_t nanoseconds) {
    if (!has_timer) {
        struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = TICK_SIGNAL};
        event._sigev_un._tid = main_thread;
        has_timer = !timer_create(CLOCK_MONOTONIC, &event, &timer);
    }
    struct itimerspec when = {.it_value = {nanoseconds / 1000000000, nanoseconds % 1000000000}};
    if (has_timer) timer_settime(timer, 0, &when, NULL);
}

long host_syscall(long number, const uint64_t arguments[6]) {
    static const int never;
    static _Thread_local pid_t thread;
    if (!thread || thread != main_thread) thread = gettid();
    return guarded_syscall(thread == main_thread ? &is_signal_waiting : &never, number, arguments);
}
