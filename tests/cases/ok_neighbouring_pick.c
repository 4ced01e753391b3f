// A conditional picks between same-size members, the first an array.
#include "case.h"
struct s {
    long id;
    int v[1];
    int w;
    long a[2];
    long b;
    char f[4];
    char on, off;
};
OPAQUE int one(struct s *p, int c) { return c ? p->w : p->v[0]; }
OPAQUE long two(struct s *p, int c) { return c ? p->b : p->a[1]; }
OPAQUE void three(struct s *p, int c) {
    if (c)
        p->on = 1;
    else
        p->f[3] = 1;
}
int main(void) {
    struct s s = {0};
    for (int c = 0; c < 2; c++) {
        three(&s, c);
        printf("%ld\n", one(&s, c) + two(&s, c));
    }
}
