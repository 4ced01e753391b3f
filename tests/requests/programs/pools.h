// Allocators of the usual designs, annotated as Memcheck's manual says.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <valgrind/memcheck.h>

#define OPAQUE __attribute__((noinline))
#define KEEP(pointer) ({ __asm__ volatile("" : : "r"(pointer) : "memory"); })

struct point { double x, y; };
struct account { int number[4]; long balance; };
struct link { struct link *next; };

static void *pages(size_t size) { return mmap(0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0); }

// Equal slots, with a free list that runs through them.
enum { SLOT = 48, RED = 8 };
static struct link *free_slots;

OPAQUE static void slot_link(void *pointer) {
    struct link *slot = pointer;
    VALGRIND_MAKE_MEM_UNDEFINED(slot, sizeof *slot);
    slot->next = free_slots, free_slots = slot;
    VALGRIND_MAKE_MEM_NOACCESS(slot, sizeof *slot);
}

OPAQUE static void *slot_get(size_t size) {
    if (!free_slots) {
        char *slab = malloc(8 * SLOT);
        VALGRIND_MAKE_MEM_NOACCESS(slab, 8 * SLOT);
        for (int i = 8; i--;) slot_link(slab + i * SLOT + RED);
    }
    struct link *slot = free_slots;
    VALGRIND_MAKE_MEM_DEFINED(slot, sizeof *slot);
    free_slots = slot->next;
    VALGRIND_MALLOCLIKE_BLOCK(slot, size, RED, 0);
    return slot;
}

OPAQUE static void slot_put(void *pointer) {
    VALGRIND_FREELIKE_BLOCK(pointer, RED);
    slot_link(pointer);
}

// A bump pointer, with no gaps and nothing forbidden.
struct arena { char *base; size_t used; };

OPAQUE static void arena_start(struct arena *arena, void *room) {
    *arena = (struct arena){room};
    VALGRIND_CREATE_MEMPOOL(arena, 0, 0);
}

OPAQUE static void *arena_get(struct arena *arena, size_t size) {
    void *object = arena->base + arena->used;
    arena->used += size;
    VALGRIND_MEMPOOL_ALLOC(arena, object, size);
    return object;
}
