/* A library. Its struct point is the host's, declared again. */
#include <stdlib.h>

struct point { int x, y; };
struct reading { double value; };

#ifdef LARGER
static int table[64];
#else
static int table[4];
#endif

struct point *make_point(void) {
    struct point *point = malloc(sizeof *point);
    point->x = point->y = 1;
    return point;
}

int y_of(struct point *point) { return point->y; }

int value_of(struct reading *reading) {
    return reading->value > 1; // type-confusion
}

int entry(int index) {
    return table[index]; // out-of-bounds
}
