#include "arena.h"

#include <sys/mman.h>

enum { ARENA_SIZE = 128 << 20, HUGE_PAGE = 2 << 20, ROOM_IN_SMALL_PAGES = 1 << 20 };

static char arena[ARENA_SIZE];

void *arena_allocate(size_t size, size_t alignment) {
    static uintptr_t next, end;
    if (!end) {
        /* A small program does not reach the huge pages, and so does not pay for them. */
        uintptr_t huge = ((uintptr_t)arena + ROOM_IN_SMALL_PAGES + HUGE_PAGE - 1) & -HUGE_PAGE;
        next = huge - ROOM_IN_SMALL_PAGES, end = ((uintptr_t)arena + ARENA_SIZE) & -HUGE_PAGE;
        madvise((void *)huge, end - huge, MADV_HUGEPAGE);
    }
    next = (next + alignment - 1) & -alignment;
    if (size > end - next)
        return memset(must_have(aligned_alloc(CACHE_LINE, (size + CACHE_LINE - 1) & -CACHE_LINE)), 0, size);
    next += size;
    return (void *)(next - size);
}
