// `growth COUNT WHAT` makes COUNT of one thing, all of them alive at once.
#include "driver.h"
#include <pthread.h>
#include <sys/mman.h>

struct link {
    struct link *next;
    long value;
};

static void hold_objects(long count) {
    struct link *list = NULL;
    for (long i = 0; i < count; i++) {
        struct link *link = malloc(sizeof *link);
        *link = (struct link){list, i};
        list = link;
    }
    for (struct link *next; list; list = next) {
        next = list->next;
        mix(list->value);
        free(list);
    }
}

static pthread_barrier_t everyone;

static void *meet(void *slot) {
    pthread_barrier_wait(&everyone);
    ++*(long *)slot;
    return NULL;
}

static pthread_t start_thread(void *(*function)(void *), void *argument, size_t stack_size) {
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    REQUIRE(pthread_attr_setstacksize(&attributes, stack_size) == 0);
    REQUIRE(pthread_create(&thread, &attributes, function, argument) == 0);
    pthread_attr_destroy(&attributes);
    return thread;
}

static void hold_threads(long count) {
    pthread_t threads[count];
    long slots[count];
    pthread_barrier_init(&everyone, NULL, count);
    for (long i = 0; i < count; i++) {
        slots[i] = i;
        threads[i] = start_thread(meet, &slots[i], 1 << 16);
    }
    for (long i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        mix(slots[i]);
    }
}

static void hold_mappings(long count) {
    long **pages = malloc(count * sizeof *pages);
    for (long i = 0; i < count; i++) {
        pages[i] = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        REQUIRE(pages[i] != MAP_FAILED);
        *pages[i] = i;
        // Neighbours with equal rights would merge into one mapping.
        if (i % 2) mprotect(pages[i], 4096, PROT_READ);
    }
    for (long i = 0; i < count; i++) {
        mix(*pages[i]);
        munmap(pages[i], 4096);
    }
    free(pages);
}

// Each level allocates, and uses both the nearest frame and the farthest.
static void descend(long depth, struct link *caller, struct link *outermost) {
    struct link here = {malloc(sizeof here), caller->value + 1};
    outermost->value += depth;
    if (depth) descend(depth - 1, &here, outermost);
    mix(here.value);
    free(here.next);
}

static void *start_descent(void *depth) {
    struct link outermost = {0};
    descend(*(long *)depth, &outermost, &outermost);
    mix(outermost.value);
    return NULL;
}

static void recurse(long depth) {
    pthread_join(start_thread(start_descent, &depth, (1 << 16) + depth * 256), NULL);
}

static void repeat_finding(long count) {
    struct {
        int cells[4], beyond;
    } *row = calloc(1, sizeof *row);
    for (long i = 0; i < count; i++) row->cells[opaque(4)]++;
    mix(row->beyond);
    free(row);
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(long);
    } loads[] = {{"objects", hold_objects},
                 {"threads", hold_threads},
                 {"mappings", hold_mappings},
                 {"recursion", recurse},
                 {"repeats", repeat_finding}};
    REQUIRE(argc == 3);
    size_t chosen = 0;
    while (chosen < COUNT(loads) && strcmp(loads[chosen].name, argv[2])) chosen++;
    REQUIRE(chosen < COUNT(loads));
    loads[chosen].run(size_argument(argc, argv));
    print_digest(argv[2]);
}
