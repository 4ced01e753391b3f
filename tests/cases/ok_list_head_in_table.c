// Each list's head is a node of which only the links exist, so its pointer lies before the table of links.
#include "case.h"
struct node {
    long size, uses;
    struct node *next, *previous;
};
#define HEAD(i) ((struct node *)((char *)&links[2 * i] - offsetof(struct node, next)))
int before[8] = {1};
struct node *links[4] = {HEAD(0), HEAD(0), HEAD(1), HEAD(1)};
int after[8] = {1};
OPAQUE int is_empty(struct node *head) { return head->next == head; }
OPAQUE void insert(struct node *head, struct node *node) {
    node->next = head->next, node->previous = head;
    node->next->previous = node, head->next = node;
}
int main(void) {
    struct node *head = launder(links[hide(0)]);
    for (int i = 0; i < 3; i++) {
        printf("%d\n", is_empty(head));
        insert(head, calloc(1, sizeof *head));
    }
    KEEP(before);
    KEEP(after);
}
