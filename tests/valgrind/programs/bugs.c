// Commits the bugs that its arguments name, and then exits with 3 if there were two or more arguments.
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

struct account {
    int number[8];
    float balance;
};
struct point {
    double x, y;
};
void *volatile keep;
volatile int sink, eight = 8;

static void use_after_free(void) {
    int *number = malloc(sizeof *number);
    free(number);
    for (int i = 0; i < 3; i++) sink = *number;
}
static void member(void) {
    struct account *account = calloc(1, sizeof *account);
    account->number[eight] = 1;
    free(account);
}
static void confusion(void) {
    struct account *account = calloc(1, sizeof *account);
    account->balance = 1;
    struct point *point = (struct point *)account;
    sink = point->y;
    free(account);
}
static void unset(void) {
    int *number = malloc(sizeof *number);
    if (*number) sink = 1;
    free(number);
}
static void leak(void) { keep = malloc(24), keep = 0; }
static void *in_thread(void *unused) { return member(), unused; }

int main(int argc, char **argv) {
    for (char **word = argv + 1; *word; word++) {
#define ON(name) if (!strcmp(*word, name))
        ON("use-after-free") use_after_free();
        ON("member") member();
        ON("confusion") confusion();
        ON("unset") unset();
        ON("unset-argument") keep = malloc(4), close(*(int *)keep), free(keep);
        ON("leak") leak();
        ON("crash") *(volatile short *)8 = 1;
        ON("jump") ((void (*)(void))(long)eight)();
        ON("abort") abort();
        ON("terminate") raise(SIGTERM);
        ON("open") open("/dev/null", O_RDONLY);
        ON("print") printf("printed");
        ON("_exit") _exit(0);
        ON("exec") execv(word[1], word + 1);
        ON("thread") {
            pthread_t thread;
            pthread_create(&thread, 0, in_thread, 0);
            pthread_join(thread, 0);
        }
        ON("fork") {
            int status;
            if (fork()) return wait(&status), printf("child %d\n", WEXITSTATUS(status)), 0;
        }
        ON("daemon") {
            int ends[2];
            if (pipe(ends) || fork()) return 0;
            close(ends[1]), read(ends[0], ends, 1);
        }
    }
    return argc > 2 ? 3 : 0;
}
