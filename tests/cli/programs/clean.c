/* A correct program. Its first argument says what it does to its process and surroundings. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

static void leave_with_7(int number) { _exit(7); }

int main(int argc, char **argv) {
    const char *mode = argc > 1 ? argv[1] : "";
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (!strcmp(mode, "show")) {
        for (int i = 0; i < argc; i++) printf("[%s]\n", argv[i]);
        for (char **entry = environ; *entry; entry++) puts(*entry);
        printf("next descriptor %d\n", dup(0));
        for (int number = 1; number < 32; number++) {
            struct sigaction action;
            sigaction(number, NULL, &action);
            if (action.sa_handler == SIG_IGN) printf("ignores %d\n", number);
        }
        return 3;
    }
    if (!strcmp(mode, "copy")) {
        static char buffer[65536];
        for (size_t size; (size = fread(buffer, 1, sizeof buffer, stdin));) fwrite(buffer, 1, size, stdout);
        fputs(getcwd(buffer, sizeof buffer), stderr);
    }
    if (!strcmp(mode, "raise")) raise(atoi(argv[2]));
    if (!strcmp(mode, "wreck")) {
        if (fork() == 0) _exit(0);
        wait(NULL);
        chdir("/");
        for (int fd = 0; fd < 5000; fd++) close(fd);
        if (argc > 2) execv(argv[2], argv + 2);
        return 5;
    }
    if (!strcmp(mode, "catch")) signal(SIGTERM, leave_with_7);
    if (!strcmp(mode, "daemon") && fork() != 0) pause();
    if (!strcmp(mode, "daemon")) setsid();
    if (!strcmp(mode, "wait") || !strcmp(mode, "catch") || !strcmp(mode, "daemon")) {
        printf("%d\n", getpid());
        sleep(100);
    }
    return 0;
}
