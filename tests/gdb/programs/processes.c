#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static int work(int n) { return n + 1; }

int main(int argc, char **argv) {
    DIR *folder = opendir("/proc/self/fd");
    for (struct dirent *entry; (entry = readdir(folder));) printf("%s ", entry->d_name);
    closedir(folder);
    fflush(stdout);
    closefrom(3);
    int status;
    if (!fork()) _exit(work(10));
    wait(&status);
    printf("child %d, system %d", WEXITSTATUS(status), WEXITSTATUS(system("exit 5")));
    printf(", parent %d", work(20));
    printf(" %d\n", work(30));
    fflush(stdout);
    if (argc > 1) execv(argv[1], argv + 1);
    return 4;
}
