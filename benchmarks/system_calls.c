// The CPU time of common system calls. Run it natively, under valgrind and under effsan-run.
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static int requests[2], replies[2];

static double microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

#define MEASURE(name, count, ...)                                                                            \
    do {                                                                                                     \
        double began = microseconds();                                                                       \
        for (int i = 0; i < count; i++) __VA_ARGS__;                                                         \
        printf("%7.1f us  %s\n", (microseconds() - began) / count, name);                                    \
    } while (0)

static void ignore(int number) {}
static void *end_at_once(void *unused) { return NULL; }

static void *echo(void *unused) {
    for (char byte; read(requests[0], &byte, 1) > 0;) write(replies[1], &byte, 1);
    return NULL;
}

int main(void) {
    char bytes[64];
    struct stat status;
    pthread_t thread;
    int zero = open("/dev/zero", O_RDONLY);
    signal(SIGUSR1, ignore);
    MEASURE("getppid", 100000, getppid());
    MEASURE("read", 100000, read(zero, bytes, sizeof bytes));
    MEASURE("stat", 50000, stat("/usr", &status));
    MEASURE("mmap and munmap", 20000,
            munmap(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANON, -1, 0), 4096));
    MEASURE("raise and handler", 20000, raise(SIGUSR1));
    MEASURE("thread start and join", 5000, pthread_create(&thread, NULL, end_at_once, NULL),
            pthread_join(thread, NULL));
    pipe(requests), pipe(replies);
    pthread_create(&thread, NULL, echo, NULL);
    MEASURE("read, with a second thread", 100000, read(zero, bytes, sizeof bytes));
    MEASURE("pipe round trip between threads", 5000, write(requests[1], "", 1), read(replies[0], bytes, 1));
}
