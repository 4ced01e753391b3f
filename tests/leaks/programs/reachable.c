/* Frees nothing and leaks nothing: each block is held in a different way. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

struct node {
    struct node *next;
};
struct __attribute__((packed)) record {
    char tag;
    void *payload;
};

void *volatile kept[8];
__thread void *volatile per_thread;
struct record *volatile packed;
volatile int ready[2];

static void *wait_holding(void *unused) {
    void *volatile local = malloc(11);
    per_thread = malloc(12);
    ready[0] = 1;
    for (;;) pause();
}

void spin(void *in_register, void *in_vector, void *in_red_zone, volatile int *ready);
__asm__(".pushsection .text; spin: movq %rsi, %xmm9; xor %esi, %esi; mov %rdx, -120(%rsp); xor %edx, %edx\n"
        "movl $1, (%rcx); 1: jmp 1b; .popsection");

static void *spin_holding(void *unused) {
    spin(malloc(13), malloc(14), malloc(15), &ready[1]);
    return NULL;
}

static void *return_block(void *unused) { return malloc(16); }
static void *do_nothing(void *unused) { return NULL; }

static void use_libc(const char *library) {
    setlocale(LC_ALL, "C.UTF-8");
    printf("%s\n", strerror(12345));
    fgetc(fopen("/dev/null", "r"));
    localtime(&(time_t){0});
    setenv("SET", "value", 1);
    putenv(strdup("PATH=/nowhere"));
    for (int i = 0; i < 100; i++) atexit((void (*)(void))getpid);
    if (!library) return;
    getpwuid(0);
    dlopen("no such library", RTLD_NOW);
    dlclose(dlopen("libm.so.6", RTLD_NOW));
    ((void (*)(void *))dlsym(dlopen(library, RTLD_NOW), "hold"))(malloc(17));
}

static void hold_in_memory(void) {
    kept[0] = (char *)malloc(100) + 57;
    kept[1] = (char *)malloc(32) + 32;
    kept[2] = malloc(0);
    void **large = malloc(40 << 20);
    large[4 << 20] = malloc(18);
    kept[3] = large + 1000000;
    for (int i = 0; i < 1000; i++) {
        struct node *node = malloc(sizeof *node);
        node->next = kept[4];
        kept[4] = node;
    }
    kept[5] = aligned_alloc(4096, 4096);
    packed = malloc(sizeof *packed);
    packed->payload = malloc(19);
    per_thread = malloc(20);
    pthread_key_t key;
    pthread_key_create(&key, NULL);
    pthread_setspecific(key, malloc(21));

    int flags = MAP_ANONYMOUS | MAP_NORESERVE;
    void **sparse = mmap(NULL, 4L << 30, PROT_READ | PROT_WRITE, flags | MAP_PRIVATE, -1, 0);
    sparse[300000000] = malloc(22);
    void **shared = mmap(NULL, 4 << 20, PROT_READ | PROT_WRITE, flags | MAP_SHARED, -1, 0);
    shared[300000] = malloc(23);
    sparse[0] = malloc(24);
    mprotect(sparse, 4096, PROT_READ);
    *(void **)sbrk(4096) = malloc(25);

    sigaltstack(&(stack_t){.ss_sp = malloc(65536), .ss_size = 65536}, NULL);
    int ends[2];
    pipe(ends);
    epoll_ctl(epoll_create1(0), EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN, {.ptr = malloc(26)}});
}

static void hold_in_threads(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, wait_holding, NULL);
    pthread_create(&thread, NULL, spin_holding, NULL);
    pthread_create(&thread, NULL, return_block, NULL);
    pthread_create(&thread, NULL, do_nothing, NULL);
    pthread_join(thread, NULL);
    while (!ready[0] || !ready[1]) usleep(1000);
}

static void leave(void) {
    void *volatile local = malloc(27);
    exit(0);
}

int main(int argc, char **argv) {
    void *volatile local = malloc(28);
    use_libc(argv[1]);
    hold_in_memory();
    hold_in_threads();
    fflush(stdout);
    if (!fork()) {
        static ucontext_t coroutine;
        getcontext(&coroutine);
        coroutine.uc_stack = (stack_t){.ss_sp = malloc(65536), .ss_size = 65536};
        makecontext(&coroutine, leave, 0);
        setcontext(&coroutine);
    }
    wait(NULL);
    leave();
}
