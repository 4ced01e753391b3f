// Tagged unions: nodes allocated at their variant's size, a changing variant, and punning.
#include "case.h"
enum kind { LEAF, SUM, CALL };
struct node {
    enum kind kind;
    union {
        int number;
        struct {
            struct node *left, *right;
        } sum;
        struct {
            char name[24];
            struct node *arguments[4];
        } call;
    } as;
};
#define NEW(tag, member) node_new(tag, offsetof(struct node, as) + sizeof(((struct node *)0)->as.member))
struct key_event {
    int type;
    char text[4];
};
struct move_event {
    int type;
    float at[2];
};
union event {
    int type;
    struct key_event key;
    struct move_event move;
    long padding[4];
};
OPAQUE struct node *node_new(enum kind kind, size_t size) {
    struct node *node = calloc(1, size);
    node->kind = kind;
    return node;
}
OPAQUE int fold(struct node *node) {
    if (node->kind != LEAF) {
        struct node *left = node->kind == SUM ? node->as.sum.left : node->as.call.arguments[hide(3)];
        int number =
            fold(left) + (node->kind == SUM ? fold(node->as.sum.right) : node->as.call.name[hide(20)]);
        node->kind = LEAF;
        node->as.number = number;
    }
    return node->as.number;
}
OPAQUE float position(struct move_event *move) { return move->at[hide(1)] + ((union event *)move)->type; }
OPAQUE int letter(union event *event) { return event->type == 1 ? event->key.text[hide(2)] : 0; }
OPAQUE unsigned exponent(double real) {
    union {
        double real;
        uint32_t halves[2];
    } view = {real};
    return view.halves[hide(1)] >> 20;
}
int main(void) {
    struct node *leaf = NEW(LEAF, number), *sum = NEW(SUM, sum), *call = NEW(CALL, call);
    leaf->as.number = 4;
    call->as.call.arguments[3] = sum->as.sum.left = leaf;
    sum->as.sum.right = call;
    union event queue[2] = {{.key = {1, "abc"}}, {.move = {2, {3, 4}}}};
    printf("%d %g %d %u\n", fold(sum), position(&queue[1].move), letter(queue), exponent(8));
    free(leaf);
    free(sum);
    free(call);
}
