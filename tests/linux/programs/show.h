// Each program prints what its calls return, and the test compares that with the native run.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE 4096
#define RW (PROT_READ | PROT_WRITE)
#define UNMAPPED ((void *)16)

static void show(const char *text, long value) {
    dprintf(1, "%s = %ld %s\n", text, value, value == -1 ? strerror(errno) : "");
}
#define SHOW(expression) show(#expression, (long)(expression))
#define SHOW_TEXT(expression) dprintf(1, "%s = %s\n", #expression, (expression))
// For results, such as addresses, that differ from run to run.
#define SHOW_SUCCESS(expression) show(#expression, (long)(expression) == -1 ? -1 : 0)

static int status_of(pid_t child) {
    int status = -1;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    return WIFSIGNALED(status) ? 1000 + WTERMSIG(status) : WEXITSTATUS(status);
}

#define IN_CHILD(...)                                                                                        \
    ({                                                                                                       \
        pid_t child_ = fork();                                                                               \
        if (!child_) {                                                                                       \
            __VA_ARGS__;                                                                                     \
            _exit(0);                                                                                        \
        }                                                                                                    \
        child_;                                                                                              \
    })

static void *pages(size_t count, int prot, int sharing) {
    return mmap(NULL, count * PAGE, prot, sharing | MAP_ANONYMOUS, -1, 0);
}

static void handle(int number, void (*handler)(int, siginfo_t *, void *), int flags) {
    sigaction(number, &(struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags}, NULL);
}

static void do_nothing(int number, siginfo_t *info, void *context) {}

static sigset_t set_of(int number) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    return set;
}

static void mask(int how, int number) {
    sigset_t set = set_of(number);
    pthread_sigmask(how, &set, NULL);
}

// SIGALRM again and again, so that one arrives during the call however slow the machine is.
static void alarm_every(int microseconds) {
    setitimer(ITIMER_REAL, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL);
}

static pthread_t start(void *(*function)(void *), void *argument) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, function, argument)) abort();
    return thread;
}

static long join(pthread_t thread) {
    void *result;
    pthread_join(thread, &result);
    return (long)result;
}

static char *read_all(int fd) {
    static char text[1 << 16];
    size_t size = 0;
    for (ssize_t got; (got = read(fd, text + size, sizeof text - 1 - size)) > 0;) size += got;
    text[size] = 0;
    close(fd);
    return text;
}
#define READ_FILE(path) read_all(open(path, O_RDONLY))
