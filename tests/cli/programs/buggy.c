/* Each argument names a step. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

struct account {
    int number[8];
    float balance;
};

static void overrun_member(int index) {
    struct account *account = calloc(1, sizeof *account);
    for (int i = 0; i < 5; i++)
        account->number[index] = i; /* the overflow */
    free(account);
}

static int read_freed(void) {
    int *numbers = calloc(4, sizeof *numbers);
    free(numbers);
    return numbers[1];
}

static void free_twice(void) {
    char *text = malloc(8);
    free(text);
    free(text);
}

int main(int argc, char **argv) {
    setvbuf(stdout, NULL, _IONBF, 0);
    for (int i = 1; i < argc; i++) {
        const char *step = argv[i];
        if (!strcmp(step, "member")) overrun_member(8);
        if (!strcmp(step, "freed")) read_freed();
        if (!strcmp(step, "twice")) free_twice();
        if (!strcmp(step, "crash")) *(volatile int *)0 = 1;
        if (!strcmp(step, "fork") && fork() != 0) return wait(NULL) < 0;
        if (!strcmp(step, "detach") && fork() != 0) return 0;
        if (!strcmp(step, "exec")) execv(argv[0], argv + i);
        if (!strcmp(step, "mask")) syscall(SYS_rt_sigprocmask, 0, &(long){-1}, NULL, 8);
        if (!strcmp(step, "read")) getchar();
        if (!strcmp(step, "sleep")) sleep(100);
        if (!strcmp(step, "hide")) chdir("/"), close(2);
        if (!strcmp(step, "pid")) printf("%d\n", getpid());
        else puts(step);
    }
    return 3;
}
