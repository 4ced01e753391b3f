// Changes one part of the process's state in each run from a snapshot; 'o' prints all of it.
#include "show.h"

static volatile char action;
static volatile int counter;
static int file, requests[2], replies[2];
static char *kept;

static void *answer(void *unused) {
    for (char byte, served = 0; read(requests[0], &byte, 1) == 1;) write(replies[1], (served++, &served), 1);
    return NULL;
}

static void *wait_for_ever(void *unused) { return (void *)(long)poll(NULL, 0, -1); }

static void outlast_timer(int number, siginfo_t *info, void *context) { counter++, usleep(200); }

static void observe(void) {
    char text[PAGE] = "";
    sigset_t set;
    struct itimerval timer;
    struct rlimit files;
    SHOW(++counter + kept[0]++);
    SHOW(read(file, text, 3));
    SHOW_TEXT(text);
    SHOW(fcntl(file, F_GETFL) + fcntl(file, F_GETFD));
    SHOW(dup(0));
    SHOW(pages(1, RW, MAP_PRIVATE));
    SHOW(sbrk(0));
    SHOW_TEXT(getcwd(text, sizeof text));
    SHOW(umask(0));
    SHOW(signal(SIGUSR1, SIG_IGN));
    SHOW(sigprocmask(SIG_BLOCK, NULL, &set) + sigismember(&set, SIGUSR2));
    SHOW(sigpending(&set) + sigismember(&set, SIGUSR2));
    SHOW(getitimer(ITIMER_REAL, &timer) + timer.it_interval.tv_usec);
    SHOW(getrlimit(RLIMIT_NOFILE, &files) + files.rlim_cur);
    SHOW(waitpid(-1, NULL, WNOHANG));
    SHOW(atoi(strstr(READ_FILE("/proc/self/status"), "Threads:") + 8));
    SHOW(write(requests[1], "", 1) + read(replies[0], text, 1) + text[0]);
}

int main(void) {
    file = memfd_create("input", 0);
    write(file, "0123456789", 10), lseek(file, 2, SEEK_SET);
    kept = pages(1, RW, MAP_PRIVATE);
    kept[0] = 40;
    pipe(requests), pipe(replies);
    start(answer, NULL);
    usleep(1000);
    __asm__ volatile("int3" : : "a"(&action) : "memory");
    switch (action) {
    case 'o':
        observe();
        break;
    case 'r':
        read(file, kept, 5), _exit(1);
    case 'f':
        fcntl(file, F_SETFL, O_APPEND), close(file), dup2(0, 20), chdir("/"), umask(7);
        break;
    case 'm':
        munmap(kept, PAGE), sbrk(1 << 20), memset(pages(9, RW, MAP_PRIVATE), 1, 9 * PAGE);
        break;
    case 'g':
        for (;;) pages(1000, RW, MAP_PRIVATE);
    case 's':
        handle(SIGUSR1, do_nothing, 0), mask(SIG_BLOCK, SIGUSR2), kill(getpid(), SIGUSR2);
        break;
    case 'a':
        handle(SIGALRM, outlast_timer, 0), alarm_every(100);
        while (counter < 3) continue;
        break;
    case 'l':
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){5, 5});
        break;
    case 't':
        start(wait_for_ever, NULL), usleep(1000);
        break;
    case 'p':
        IN_CHILD(pause());
        break;
    case 'x':
        execl("/proc/self/exe", "again", NULL);
    case 'c':
        return *(volatile int *)UNMAPPED;
    case 'b':
        abort();
    case 'L':
        for (;;) counter++;
    case 'W':
        read(replies[0], kept, 1);
    }
}
