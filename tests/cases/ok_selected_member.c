// A conditional picks a member, which compiles to an index or cmov.
#include "case.h"
struct n {
    long key;
    struct n *left, *right;
    int lo[2], hi[2];
    int x, y;
};
OPAQUE struct n *find(struct n *t, long k) {
    while (t && t->key != k) t = k < t->key ? t->left : t->right;
    return t;
}
OPAQUE void insert(struct n **t, struct n *n) {
    while (*t) t = n->key < (*t)->key ? &(*t)->left : &(*t)->right;
    *t = n;
}
OPAQUE int pick(struct n *n, int c, int i) {
    int *p = c ? n->hi : n->lo;
    return p[i] + *(c ? &n->y : &n->x);
}
OPAQUE int pick2(struct n *n, int c) { return c ? n->hi[0] : n->lo[0]; }
OPAQUE int pick3(struct n *n, int c) { return c ? n->x : n->lo[1]; }
int main(void) {
    struct n *root = 0;
    for (int i = 0; i < 9; i++) {
        struct n *n = calloc(1, sizeof *n);
        n->key = i * 5 % 9;
        insert(&root, n);
    }
    for (int c = 0; c < 2; c++) printf("%d\n", pick(find(root, 7), c, 1) + pick2(root, c) + pick3(root, c));
}
