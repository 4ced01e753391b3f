#include "pools.h"
#include <pthread.h>

struct node { struct node *next; char *name; };
static struct node *volatile kept;
static struct arena arena;
static pthread_barrier_t ready;

OPAQUE static void allocate(void) {
    kept = slot_get(sizeof *kept);
    kept->next = slot_get(sizeof *kept), kept->name = malloc(3);
    kept->next->next = NULL, kept->next->name = NULL;
    struct node *lost = slot_get(sizeof *lost); // lost 16
    lost->name = malloc(5); // lost 5
    lost->next = NULL;
    struct node *freed = slot_get(sizeof *freed);
    freed->name = malloc(7); // lost 7
    KEEP(freed), KEEP(lost);
    slot_put(freed);

    arena_start(&arena, pages(4096));
    arena_get(&arena, 8); // the arena's own pointer leads to it
    arena_get(&arena, 40); // lost 40
}

OPAQUE static void scrub(void) {
    volatile char room[4096];
    for (int i = 0; i < sizeof room; i++) room[i] = 0;
}

static void *hold(void *unused) {
    void *volatile held = arena_get(&arena, 24);
    pthread_barrier_wait(&ready);
    pause();
}

int main(int count, char **arguments) {
    pthread_t thread;
    allocate(), scrub();
    pthread_barrier_init(&ready, 0, 2), pthread_create(&thread, 0, hold, 0), pthread_barrier_wait(&ready);
    if (count == 1) return 0;
    long lost, possible, reachable, suppressed;
    if (!strcmp(arguments[1], "quick"))
        VALGRIND_DO_QUICK_LEAK_CHECK;
    else
        VALGRIND_DO_LEAK_CHECK;
    VALGRIND_DO_ADDED_LEAK_CHECK;
    VALGRIND_COUNT_LEAKS(lost, possible, reachable, suppressed);
    printf("%ld bytes,", lost);
    VALGRIND_COUNT_LEAK_BLOCKS(lost, possible, reachable, suppressed);
    printf(" %ld blocks, %ld reachable, %ld suppressed\n", lost, reachable, suppressed);
}
