/* Repeats the calls that the core makes by itself, so that both it and Python get to make each. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

enum { REPEATS = 600 };
static int ends[2];

static void feed(int number) { write(ends[1], "x", 1); }

static int read_until_alarm(int flags) {
    char byte;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = feed, .sa_flags = flags}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 50000}, NULL);
    int result = read(ends[0], &byte, 1) < 0 ? -errno : 1;
    if (result < 0) read(ends[0], &byte, 1);
    return result;
}

int main(int argc, char **argv) {
    int zero = open("/dev/zero", O_RDONLY), null = open("/dev/null", O_WRONLY), right = 0;
    char *block = malloc(10), *volatile wild = (char *)8;
    volatile size_t size = argc > 1 ? 11 : 10;
    struct stat own, named;
    for (int i = 0; i < REPEATS; i++) {
        right += read(zero, block, size) == size;
        right += write(null, block, size) == size;
        right += read(zero, wild, 1) < 0 && errno == EFAULT;
        right += !stat("/proc/self/exe", &own) && !stat(argv[0], &named) && own.st_ino == named.st_ino;
    }
    for (int fd = null + 1; fd < 5000; fd++) right += !fstat(fd, &own) || lseek(fd, 0, SEEK_CUR) >= 0;
    pipe(ends);
    printf("%d\n", right);
    for (int i = 0; i < 4; i++) printf("%d\n", read_until_alarm(i % 2 ? SA_RESTART : 0));
    free(block);
}
