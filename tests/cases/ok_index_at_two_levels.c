// Loops over arrays of structs that hold arrays.
#include "case.h"
struct e {
    short k[3];
    int v[2];
    char t[4];
};
struct tab {
    int n;
    struct e rows[7];
    int tail[3];
} g;
OPAQUE long all(struct tab *t) {
    long s = 0;
    for (int i = 0; i < t->n; i++) {
        for (int j = 0; j < 3; j++) s += t->rows[i].k[j];
        s += t->rows[i].v[i & 1] + t->rows[t->n - 1 - i].t[i & 3];
    }
    return s;
}
OPAQUE long col(struct e *e, long n, long j) {
    long s = 0;
    while (n--) s += e[n].v[j] + e[n].t[j] + strlen(e[n].t);
    return s;
}
OPAQUE long last(struct tab *t, long j) {
    return t->rows[t->n - 1].v[j] + g.rows[j + 4].k[j + 1] + t->rows[t->n - 2].t[j - 1];
}
OPAQUE int tr(int m[5][3], int j) {
    int s = 0;
    for (int i = 0; i < 5; i++) {
        s += m[i][j];
        KEEP(s);
    }
    return s;
}
int main(void) {
    g.n = 7;
    struct tab l = g, *h = malloc(sizeof *h);
    *h = g;
    int m[5][3] = {0};
    printf("%ld\n",
           all(&g) + all(&l) + all(h) + col(h->rows, 7, 1) + col(l.rows, 7, 1) + last(h, 1) + tr(m, 2));
}
