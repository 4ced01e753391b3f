// Memcheck finds nothing here.
#include "pools.h"
#include <pthread.h>
#include <setjmp.h>
#include <ucontext.h>

OPAQUE static void reuse_as_other_types(void) {
    for (int i = 0; i < 20; i++) {
        struct point *point = slot_get(sizeof *point);
        point->x = point->y = i, KEEP(point);
        slot_put(point);
        struct account *account = slot_get(sizeof *account);
        account->number[3] = account->balance = i, KEEP(account);
        slot_put(account);
        char *text = slot_get(11);
        strcpy(text, "0123456789"), KEEP(text);
        if (strspn(text, "0123456789") + strlen(text) != 20) abort();
        slot_put(text);
    }
}

// The link is read once the slot is an object again.
OPAQUE static void *relinked(struct link *slot) {
    VALGRIND_MALLOCLIKE_BLOCK(slot, sizeof(double), 0, 1);
    KEEP(slot->next);
    return slot;
}

struct header { size_t size; };

OPAQUE static char *guarded_get(char *room, size_t size) {
    char *object = room + sizeof(struct header);
    VALGRIND_MALLOCLIKE_BLOCK(object, size, 0, 0);
    KEEP(object);
    ((struct header *)object)[-1].size = size, object[size] = 'C';
    return object;
}

OPAQUE static int has_canary(const char *object) { return object[((struct header *)object)[-1].size] == 'C'; }

OPAQUE static void guarded_put(char *object) {
    if (!has_canary(object)) abort();
    VALGRIND_FREELIKE_BLOCK(object, 0);
}

// As GObject: private data lies before the instance, and the block goes before its parts do.
OPAQUE static void set_private(struct point *instance) { ((struct account *)instance)[-1].balance = 1; }

OPAQUE static void two_parts(void) {
    char *block = malloc(sizeof(struct account) + sizeof(struct point));
    struct point *instance = (void *)(block + sizeof(struct account));
    VALGRIND_MALLOCLIKE_BLOCK(instance, sizeof *instance, 0, 1);
    VALGRIND_MALLOCLIKE_BLOCK(block + 8, sizeof(struct account) - 8, 0, 1);
    instance->x = 1, set_private(instance);
    free(block);
    VALGRIND_FREELIKE_BLOCK(block + 8, 0);
    VALGRIND_FREELIKE_BLOCK(instance, 0);
}

OPAQUE static void set_by_offset(struct arena *arena, size_t offset) { arena->base[offset] = 1; }

OPAQUE static void arenas(void) {
    struct arena arena, moved, inner;
    arena_start(&arena, malloc(256));
    for (int round = 0; round < 3; round++) {
        arena_get(&arena, 16);
        arena_start(&inner, arena_get(&arena, 64));
        struct point *point = arena_get(&inner, sizeof *point);
        point->y = 2, set_by_offset(&arena, 17);
        VALGRIND_DESTROY_MEMPOOL(&inner);
        VALGRIND_MEMPOOL_TRIM(&arena, arena.base, 0);
        arena.used = 0;
    }
    char *object = arena_get(&arena, 8);
    VALGRIND_MOVE_MEMPOOL(&arena, &moved);
    VALGRIND_MAKE_MEM_UNDEFINED(object + 32, 16);
    VALGRIND_MEMPOOL_CHANGE(&moved, object, object + 32, 16);
    memset(object + 32, 0, 16), KEEP(object);
    VALGRIND_MEMPOOL_FREE(&moved, object + 32);
    VALGRIND_DESTROY_MEMPOOL(&moved);
    free(arena.base);
}

OPAQUE static void move(struct point *point) { point->x = point->y = 1; }
OPAQUE static void credit(struct account *account) { account->number[0] = account->balance = 1; }

OPAQUE static void cached_block(void) {
    void *block = malloc(sizeof(struct account));
    credit(block);
    VALGRIND_MAKE_MEM_NOACCESS(block, sizeof(struct account));
    VALGRIND_MAKE_MEM_UNDEFINED(block, sizeof(struct account));
    move(block);
    free(block);
}

// The next frame in the same place has no pool.
OPAQUE static void on_the_stack(int has_pool) {
    _Alignas(8) char room[128];
    struct arena arena;
    if (!has_pool) return move((struct point *)(room + 8)), memset(room + 8, 0, 20), KEEP(room);
    arena_start(&arena, room);
    arena_get(&arena, 8), credit(arena_get(&arena, sizeof(struct account))), arena_get(&arena, 8);
    VALGRIND_MEMPOOL_FREE(&arena, room + 8);
    VALGRIND_DESTROY_MEMPOOL(&arena);
}

static jmp_buf back;

OPAQUE static void use_frame(int how) {
    volatile char room[512];
    for (int i = 0; i < 512; i++) room[i] = i;
    VALGRIND_MAKE_MEM_NOACCESS(room, sizeof room);
    if (how) longjmp(back, 1);
}

OPAQUE static void *frames(void *unused) {
    use_frame(0), use_frame(0);
    if (!setjmp(back)) use_frame(1);
    use_frame(0);
    return unused;
}

static void coroutine(void) { frames(0); }

OPAQUE static void other_stacks(int is_registered) {
    enum { SIZE = 1 << 16 };
    ucontext_t caller, callee;
    char *stack = pages(SIZE);
    int number = is_registered ? VALGRIND_STACK_REGISTER(stack, stack + SIZE) : -1;
    VALGRIND_MAKE_MEM_NOACCESS(stack, SIZE - 256);
    getcontext(&callee);
    callee.uc_stack = (stack_t){.ss_sp = stack, .ss_size = SIZE}, callee.uc_link = &caller;
    makecontext(&callee, coroutine, 0);
    swapcontext(&caller, &callee);
    VALGRIND_STACK_DEREGISTER(number);
    pthread_t thread;
    for (int i = 0; i < 2; i++) pthread_create(&thread, 0, frames, 0), pthread_join(thread, 0);
}

OPAQUE static void marks_end_with_their_memory(void) {
    volatile char *room = pages(4096);
    VALGRIND_MAKE_MEM_NOACCESS(room, 4096);
    mprotect((char *)room, 4096, PROT_READ | PROT_WRITE);
    room[0] = 1;
    VALGRIND_MAKE_MEM_NOACCESS(room, 4096);
    mmap((char *)room, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    room[0] = 1;
    for (int i = 0; i < 600; i++) {
        room = malloc(1 << 16), room[9] = 1;
        VALGRIND_MAKE_MEM_NOACCESS(room, 1 << 16);
        free((char *)room);
    }
}

int main(void) {
    reuse_as_other_types();
    double *number = relinked(pages(4096));
    *number = 1, KEEP(number);
    guarded_put(guarded_get(pages(4096), 24));
    two_parts(), arenas(), cached_block(), frames(0), other_stacks(0), other_stacks(1), marks_end_with_their_memory();
    on_the_stack(1), on_the_stack(0), on_the_stack(1);
    puts("done");
}
