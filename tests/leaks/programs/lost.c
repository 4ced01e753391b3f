/* Each function leaks, and leaves copies of the pointer where they must not count. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LEAKS __attribute__((noinline)) static

struct node {
    struct node *next;
    long value;
};

void *volatile sink;
__thread void *volatile per_thread;
volatile int waiting;

LEAKS void spread(void *block) {
    void *volatile copies[512];
    for (int i = 0; i < 512; i++) copies[i] = block;
}

LEAKS void in_a_loop(void) {
    for (volatile int i = 0; i < 5; i++) {
        struct node *node = malloc(sizeof *node);
        sink = node;
        node->value = i;
    }
    sink = NULL;
}

LEAKS struct node *list_tail(struct node *next) {
    struct node *node = malloc(sizeof *node);
    node->next = next;
    return node;
}

LEAKS void list_head(int length) {
    struct node *head = calloc(1, sizeof *head);
    sink = head;
    for (volatile int i = 0; i < length; i++) head->next = list_tail(head->next);
    sink = NULL;
}

LEAKS void cycle(void) {
    struct node *volatile pair[2];
    for (volatile int i = 0; i < 2; i++) pair[i] = malloc(sizeof(struct node));
    pair[0]->next = pair[1], pair[1]->next = pair[0];
}

LEAKS void behind_a_freed_block(void) {
    void *volatile *holder = malloc(64);
    holder[4] = malloc(31);
    sink = (void *)holder;
    free((void *)holder);
}

LEAKS void *in_a_joined_thread(void *argument) {
    spread(per_thread = malloc(32));
    return argument;
}

LEAKS void thread_argument(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, in_a_joined_thread, malloc(33));
    pthread_join(thread, NULL);
}

LEAKS void below_a_waiting_thread(void) {
    char room_for_the_frames_of_pause[1024];
    spread(malloc(34));
    __asm__ volatile("" : : "r"(room_for_the_frames_of_pause) : "memory");
}

static void *wait_for_ever(void *unused) {
    below_a_waiting_thread();
    getpid();
    __asm__ volatile("xor %%edi, %%edi; xor %%esi, %%esi; xor %%edx, %%edx" ::: "rdi", "rsi", "rdx");
    waiting = 1;
    for (;;) pause();
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, wait_for_ever, NULL);
    while (!waiting) usleep(1000);
    usleep(10000);
    thread_argument();
    in_a_loop();
    list_head(1000000);
    cycle();
    behind_a_freed_block();
    void *volatile copies[64], *block = malloc(35);
    for (int i = 0; i < 64; i++) copies[i] = block;
    return 0;
}
