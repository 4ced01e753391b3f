// A program maps a page of its own code a second time. Its heap must still be checked afterwards.
#include "case.h"
#include <fcntl.h>
#include <sys/mman.h>
char large[64 << 20]; /* makes the image wider than the distance from the copy to libc */
int main(void) {
    KEEP(large);
    void *range = mmap(NULL, 8 << 20, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mmap(range, 4096, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_FIXED, open("/proc/self/exe", O_RDONLY), 4096);
    volatile char *bytes = launder(malloc(32));
    bytes[PICK(31, 33)] = 1; // expect: out-of-bounds
    free((void *)bytes);
}
