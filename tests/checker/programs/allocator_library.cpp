/* Like jemalloc, it has ways in that do not pass through malloc. The last block freed is the next used. */
#include <cstring>

alignas(16) static char room[1 << 20];
static std::size_t used;
static void *unused;

static void *take(std::size_t size) {
    void *block = unused;
    if (block && size <= 64) return unused = nullptr, block;
    block = room + used, used += (size + 64) & -64;
    return block;
}

extern "C" void *malloc(std::size_t size) { return take(size); }
extern "C" void *mallocx(std::size_t size, int) { return std::memset(take(size), 0, size); }
extern "C" void free(void *block) { unused = block; }
void *operator new(std::size_t size) { return take(size); }
void operator delete(void *block) noexcept { unused = block; }
