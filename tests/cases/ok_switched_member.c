// A switch over members becomes an offset table or arithmetic.
#include "case.h"
struct s {
    long id;
    int a[2], b[2], c[2], d[2];
    char n1[8], n2[8];
};
OPAQUE int get(struct s *p, int k, int i) {
    int *v;
    switch (k) {
    case 0:
        v = p->a;
        break;
    case 1:
        v = p->b;
        break;
    case 2:
        v = p->c;
        break;
    default:
        v = p->d;
    }
    return v[i];
}
OPAQUE void name(struct s *p, int k, const char *t) {
    strcpy(k ? p->n2 : p->n1, t);
    KEEP(p);
}
OPAQUE char ch(struct s *p, int k, int i) { return (k ? p->n2 : p->n1)[i]; }
struct s g;
OPAQUE int gg(int k, int i) { return (k ? g.b : g.a)[i]; }
int main(void) {
    struct s *p = calloc(1, sizeof *p);
    for (int k = 0; k < 4; k++) {
        name(p, k & 1, "abcdefg");
        printf("%d\n", get(p, k, 1) + ch(p, k & 1, 6) + gg(k & 1, 1));
    }
}
