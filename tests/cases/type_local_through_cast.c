// A local is used through a cast of its own address. Copying its bytes is the lawful way.
#include "case.h"
int main(void) {
    int bits[4] = {0x3f800000, 0x40000000, 0, 0}, one = bits[hide(0)];
    float copy, back = 3;
    memcpy(&copy, &one, sizeof copy);
    memcpy(&bits[hide(2)], &back, sizeof back);
    memcpy(&back, &bits[hide(1)], sizeof back);
    if (BUG) copy += ((float *)bits)[hide(1)]; // expect: type-confusion
    printf("%g %g %x\n", copy, back, bits[2]);
}
