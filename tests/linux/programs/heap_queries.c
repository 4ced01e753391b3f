// What glibc says of its heap, and M_PERTURB.
#include "show.h"

#include <malloc.h>

int main(void) {
    free(malloc(1));
    struct mallinfo2 before = mallinfo2();
    struct mallinfo old_before = mallinfo();
    void *volatile small = malloc(50000), *volatile large = malloc(1 << 20);
    struct mallinfo2 during = mallinfo2();
    struct mallinfo old_during = mallinfo();
    free(small), free(large);
    struct mallinfo2 after = mallinfo2();
    SHOW(during.uordblks - before.uordblks);
    SHOW(old_during.uordblks - old_before.uordblks);
    SHOW(during.hblks - before.hblks);
    SHOW(during.hblkhd - before.hblkhd);
    SHOW(during.arena == during.uordblks + during.fordblks);
    SHOW(after.uordblks + after.hblkhd - before.uordblks - before.hblkhd);

    SHOW(mallopt(M_PERTURB, 0x5a));
    SHOW(((volatile unsigned char *)malloc(4000))[100]);
    SHOW(((volatile unsigned char *)calloc(4000, 1))[100]);
}
