// An array of doubles is declared for its alignment. One of floats is not.
// build: gcc -O0
#include "../cases/case.h"
struct big {
    int count;
    char *name;
};
OPAQUE void start(struct big *b) {
    b->count = 3; // expect: type-confusion
}
int main(void) {
    static double room[64];
    static float weights[64];
    start(BUG ? (struct big *)weights : (struct big *)room);
}
