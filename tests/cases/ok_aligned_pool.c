// An array of doubles is used as aligned room, as in many copies of strtod.
#include "case.h"
struct big {
    struct big *next;
    int count;
    unsigned digits[3];
};
static double room[64], *unused = room;
OPAQUE struct big *carve(double **from) {
    struct big *big = (struct big *)*from;
    *from += sizeof *big / sizeof(double);
    big->count = 3;
    return big;
}
OPAQUE unsigned fill(unsigned *digits, int count) {
    for (int i = 0; i < count; i++) digits[i] = i + 1;
    return digits[count - 1];
}
int main(void) {
    double local[32], *next = local;
    carve(&unused);
    struct big *big = carve(&unused);
    printf("%u %d\n", fill(big->digits, big->count), carve(&next)->count);
}
