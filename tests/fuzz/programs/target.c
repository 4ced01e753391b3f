/* The first byte of the input says what to do. */
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

struct record { int id; char name[8]; int rank; };
struct point { double x, y; };
struct link { struct link *next; long key; };

int runs, set_up_with, spins;
void *untyped;
char *kept;

__attribute__((constructor)) static void start(void) { untyped = malloc(16), kept = strdup("kept"); }

int LLVMFuzzerInitialize(int *argc, char ***argv) { return set_up_with = *argc + !(*argv)[*argc]; }

static int overflow(const uint8_t *data, size_t size) {
    struct record *record = calloc(1, sizeof *record);
    for (size_t i = 0; i < size && i < 12; i++) record->name[i] = data[i]; /* the overflow */
    int rank = record->rank;
    free(record);
    return rank != 0;
}

static void *spin(void *unused) { for (;;) spins++; }
static int first(void) { return 1; }
static int second(void) { return 2; }
static int recurse(int depth) { return recurse(depth + 1) + 1; }

/* Its result shows any state that an earlier run has left. */
static int disturb(void) {
    struct sigaction old;
    char folder[4096];
    char *mapped = mmap(0, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = SIG_IGN}, &old);
    printf("%d %d %p %d %p %s %s %d\n", runs, open("/dev/null", O_RDONLY), mapped, mapped[9]++, malloc(40),
           kept, getcwd(folder, sizeof folder), old.sa_handler == SIG_IGN);
    fflush(stdout);
    free(kept);
    chdir("/");
    close(0);
    pthread_t thread;
    return pthread_create(&thread, 0, spin, 0);
}

static int call_plugin(const uint8_t *data, size_t size) {
    char *path = strndup((const char *)data, size);
    return ((int (*)(void))dlsym(dlopen(path, RTLD_NOW), "plugin"))();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    runs++;
    if (!size) return 0;
    switch (data[0]) {
    case 'a': abort();
    case 'b': return data[size];
    case 'c': return *(volatile int *)0;
    case 'd': return disturb();
    case 'e': exit(7);
    case 'f':
        if (!fork()) _exit(overflow(data + 1, size - 1));
        return wait(0) > 0;
    case 'g': return call_plugin(data + 1, size - 1);
    case 'h': spin(0);
    case 'i': return (data[size - 1] & 1 ? first : second)();
    case 'k': return kill(0, SIGKILL);
    case 'l': ((struct link *)untyped)->key = 1; return 0;
    case 'm': for (;;) *(char *)malloc(1 << 20) = 1;
    case 'M': for (;;) mmap(0, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    case 'n': return -(int)size;
    case 'o': return overflow(data + 1, size - 1);
    case 'p': ((struct point *)untyped)->y = 1; return 0;
    case 'r': return recurse(0);
    case 's': return pause();
    case 't': return raise(SIGTERM);
    case 'w': return printf("out %zu", size), fputs("err", stderr), 0;
    case 'x': return execl("/bin/true", "true", (char *)0);
    case 'z':
        for (size_t i = 1; i < size; i++) spins++;
    }
    return 0;
}

int main(int argc, char **argv) {
    static uint8_t buffer[1 << 18];
    size_t size = fread(buffer, 1, sizeof buffer, argc > 1 ? fopen(strchr(argv[1], '/'), "rb") : stdin);
    return LLVMFuzzerTestOneInput(memcpy(malloc(size), buffer, size), size);
}
