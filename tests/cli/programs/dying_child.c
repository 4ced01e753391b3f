// dying_child HOW WAIT: a forked child dies in one way, and its parent waits for it in another.
#include <assert.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void abort_in_handler(int number) {
    signal(SIGABRT, SIG_DFL);
    abort();
}

static void die(const char *how) {
    if (strstr(how, "handled")) {
        signal(SIGSEGV, abort_in_handler);
        signal(SIGABRT, abort_in_handler);
    }
    if (strstr(how, "abort")) abort();
    if (strstr(how, "fault")) *(volatile int *)0 = 1;
    if (strstr(how, "smash")) {
        extern void __stack_chk_fail(void);
        __stack_chk_fail();
    }
    assert(!how);
}

int main(int argc, char **argv) {
    siginfo_t info;
    if (!strcmp(argv[2], "no child") || fork() == 0) die(argv[1]);
    if (!strcmp(argv[2], "wait")) return wait(NULL) < 0;
    if (!strcmp(argv[2], "waitid")) return waitid(P_ALL, 0, &info, WEXITED);
    return 0;
}
