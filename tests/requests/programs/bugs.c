#include "pools.h"

OPAQUE static void fill(struct account *account, int index) {
    account->number[index] = 1; // subobject-overflow
}

OPAQUE static void move(struct point *point) {
    point->x = 1; // type-confusion
}

OPAQUE static void poke(char *bytes, long at) {
    bytes[at] = 1; // out-of-bounds
}

OPAQUE static void slots(void) {
    struct account *account = slot_get(sizeof *account);
    account->balance = 1, KEEP(account);
    fill(account, getpid() > 0 ? 4 : 0);
    move((void *)account);
    volatile char *text = slot_get(10);
    text[10] = 0; // out-of-bounds
    text[-1] = 0; // out-of-bounds
    memset((char *)text, 0, getpid() > 0 ? 11 : 1), KEEP(text); // out-of-bounds
    slot_put((char *)text);
    text[9] = 0; // use-after-free
    write(-1, (char *)text, 4); // use-after-free
    VALGRIND_FREELIKE_BLOCK(text, RED); // double-free
    VALGRIND_FREELIKE_BLOCK(&account->balance, RED); // invalid-free

    VALGRIND_RESIZEINPLACE_BLOCK(text = slot_get(8), 8, 16, RED);
    text[15] = 0;
    VALGRIND_RESIZEINPLACE_BLOCK(text, 16, 4, RED);
    text[4] = 0; // out-of-bounds
}

OPAQUE static void arenas(void) {
    struct arena arena;
    arena_start(&arena, pages(4096));
    volatile char *first = arena_get(&arena, 16), *second = arena_get(&arena, 16), *last = arena_get(&arena, 16);
    second[16] = 0; // out-of-bounds
    last[16] = 0; // out-of-bounds
    VALGRIND_MEMPOOL_TRIM(&arena, first, 24);
    second[7] = 0;
    second[8] = 0; // out-of-bounds
    last[0] = 0; // use-after-free
    VALGRIND_DESTROY_MEMPOOL(&arena);
    first[0] = 0; // use-after-free
}

OPAQUE static void nested(void) {
    volatile char *first;
    char *room = pages(4096);
    VALGRIND_CREATE_MEMPOOL_EXT(room, 0, 0, VALGRIND_MEMPOOL_METAPOOL | VALGRIND_MEMPOOL_AUTO_FREE);
    VALGRIND_MEMPOOL_ALLOC(room, room, 256);
    VALGRIND_MALLOCLIKE_BLOCK(first = room + 32, 8, 0, 0);
    first[0] = 0;
    VALGRIND_MEMPOOL_FREE(room, room);
    first[0] = 0; // use-after-free
    VALGRIND_MEMPOOL_FREE(room, room); // double-free
}

OPAQUE static void on_the_stack(void) {
    char room[128];
    struct arena arena;
    arena_start(&arena, room);
    arena_get(&arena, 8);
    volatile char *object = arena_get(&arena, 8);
    object[8] = 0; // out-of-bounds
    VALGRIND_DESTROY_MEMPOOL(&arena);
    object[0] = 0; // use-after-free
}

static volatile char global[32];

OPAQUE static void marks(void) {
    char *block = malloc(64);
    for (int i = 0; i < 9000; i++) {
        if (i == 8999) VALGRIND_MAKE_MEM_NOACCESS(block + 32, 32);
        poke(block, 40);
    }
    VALGRIND_CHECK_MEM_IS_ADDRESSABLE(block, 33); // out-of-bounds
    free(block);
    VALGRIND_CHECK_MEM_IS_DEFINED(block, 1); // use-after-free
    VALGRIND_CHECK_MEM_IS_ADDRESSABLE((char *)16, 1); // out-of-bounds

    volatile char local[32];
    VALGRIND_MAKE_MEM_NOACCESS(local + 8, 8);
    getpid();
    local[8] = 0; // out-of-bounds
    VALGRIND_MAKE_MEM_NOACCESS(global + 8, 1);
    global[7] = global[9] = 0;
    global[8] = 0; // out-of-bounds
}

int main(void) { slots(), arenas(), nested(), on_the_stack(), marks(); }
