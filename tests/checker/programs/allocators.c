/* Usage: allocators stack|struct|global|mmap|heap|all [bugs]. Without "bugs" it is correct. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#ifndef CALLED
#define CALLED __attribute__((noinline, used))
#endif
#define USE __attribute__((noinline))
enum { ROOM = 4096 };

struct arena { char *base; size_t used; };
struct header { size_t size; struct header *next; };
struct pool { struct arena *arena; struct header *unused; };
struct point { int x, y; };
struct reading { double value; };
struct record { int id; int scores[3]; float mean; };

CALLED void *arena_get(struct arena *arena, size_t size) {
    void *object = arena->base + arena->used;
    arena->used += (size + 15) & -16;
    return object;
}

CALLED void *arena_array(struct arena *arena, size_t count, size_t size) {
    return memset(arena_get(arena, count * size), 0, count * size);
}

CALLED void *pool_get(struct pool *pool, size_t size) {
    struct header *header = pool->unused;
    if (header)
        pool->unused = header->next;
    else
        header = arena_get(pool->arena, sizeof *header + 64);
    header->size = size;
    return header + 1;
}

CALLED void pool_put(struct pool *pool, void *object) {
    struct header *header = (struct header *)object - 1;
    memset(object, 0xdd, header->size);
    header->next = pool->unused;
    pool->unused = header;
}

/* One function for all, as an interpreter's often is. */
CALLED void *resize(struct pool *pool, void *old, size_t size) {
    void *object = size ? pool_get(pool, size) : NULL;
    if (old && object) memcpy(object, old, 8);
    if (old) pool_put(pool, old);
    return object;
}

USE size_t size_of(void *object) { return ((struct header *)object)[-1].size; }

CALLED void arena_put(struct arena *arena, void *object) { arena->used = (char *)object - arena->base; }

USE void use_well(char *room) {
    struct arena arena = {room};
    struct pool pool = {&arena};
    for (int round = 0; round < 2; round++) {
        struct point *point = arena_get(&arena, sizeof *point);
        char *text = arena_get(&arena, 6 + 20 * round);
        int *numbers = arena_array(&arena, 5, sizeof *numbers), sum = 0;
        *point = (struct point){1, 2};
        strcpy(text, "hello");
        for (int *end = numbers + 5; end > numbers;) sum += *--end + 1;
        struct record *record = pool_get(&pool, sizeof *record);
        record->scores[2] = sum;
        printf("%d %s %d\n", point->y, text, record->scores[2]);
        printf("%zu\n", size_of(record));
        void *empty = arena_get(&arena, 0), *in_its_place = arena_get(&arena, 8);
        arena_put(&arena, in_its_place), arena_put(&arena, empty);
        pool_put(&pool, record);
        pool_put(&pool, pool_get(&pool, 0));
        struct reading *reading = resize(&pool, NULL, sizeof *reading);
        reading->value = 1.5;
        reading = resize(&pool, reading, 2 * sizeof *reading);
        reading[1].value = reading[0].value;
        printf("%g %d\n", reading[1].value, (int)((char *)reading - room));
        resize(&pool, reading, 0);
        memset(arena.base, 0, round ? ROOM : arena.used);
        arena.used = 0, pool.unused = NULL;
    }
}

USE double value_of(struct reading *reading) {
    return reading->value; // type-confusion
}

USE int id_of(volatile struct record *record) {
    return record->id; // use-after-free
}

USE void use_badly(char *room, volatile int one) {
    struct arena arena = {room};
    struct pool pool = {&arena};
    volatile int *first = arena_get(&arena, 4 * sizeof *first);
    volatile int *numbers = arena_array(&arena, 5, sizeof *numbers);
    char *text = arena_get(&arena, 4);
    struct point *point = arena_get(&arena, sizeof *point);
    point->x = point->y = one;
    first[3 + one] = 1; // out-of-bounds
    numbers[4 + one] = 1; // out-of-bounds
    text[-one] = 1; // out-of-bounds
    memset(text, 0, 4 + one); // out-of-bounds
    printf("%d\n", value_of((struct reading *)point) > 1);
    volatile struct record *record = pool_get(&pool, sizeof *record);
    record->scores[2 + one] = 1; // subobject-overflow
    pool_put(&pool, (char *)record + 4); // invalid-free
    one *= id_of(record) == id_of(record);
    pool_put(&pool, (void *)record);
    id_of(record);
    pool_put(&pool, (void *)record); // double-free
    volatile long *old = resize(&pool, NULL, 8), *new = resize(&pool, (void *)old, 16);
    *old = 1; // use-after-free
    resize(&pool, (void *)new, 0);
    *new = 1; // use-after-free
}

static int has_bugs;
USE void use(char *room) { has_bugs ? use_badly(room, 1) : use_well(room); }

USE void on_the_stack(void) {
    _Alignas(16) char room[ROOM];
    use(room);
}

USE void in_a_struct(void) {
    struct { long tag; _Alignas(16) char room[ROOM]; } holder;
    use(holder.room);
}

USE int fill(char *text) {
    for (int i = 0; i < ROOM; i++) text[i] = i;
    return text[ROOM / 2];
}

USE void in_the_same_place(void) {
    _Alignas(16) char text[ROOM];
    printf("%d\n", fill(text));
}

int main(int argc, char **argv) {
    static _Alignas(16) char room[ROOM];
    has_bugs = argc > 2;
    int all = !strcmp(argv[1], "all");
    if (all || !strcmp(argv[1], "stack")) on_the_stack(), in_the_same_place();
    if (all || !strcmp(argv[1], "struct")) in_a_struct(), in_the_same_place();
    if (all || !strcmp(argv[1], "global")) use(room);
    for (int again = 0; again < 2 && (all || !strcmp(argv[1], "mmap")); again++) {
        char *pages = mmap(NULL, ROOM, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        fill(pages), use(pages), munmap(pages, ROOM);
    }
    if (all || !strcmp(argv[1], "heap")) {
        char *block = malloc(ROOM);
        use(block), free(block);
    }
}
