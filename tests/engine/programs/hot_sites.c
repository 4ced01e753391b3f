/* Each function runs correctly until its checks are inline or remembered, and then makes one mistake. */
#include <stdlib.h>

#define APART __attribute__((noipa))
enum { HOT = 6000 };

struct row { int cells[5]; int total; };
struct point { long x, y; };
struct pair { double a, b; };

static volatile long sink;

APART long use_after_free(struct point *p) { return p->y; }
APART long type_confusion(struct point *p) { return p->y; }
APART long short_block(struct point *p) { return p->y; }
APART long past_the_end(int *items, long i) { return items[i]; }
APART long before_the_start(int *items, long i) { return items[i]; }
APART long smaller_block(int *items, long i) { return items[i]; }
APART long past_a_member(struct row *row, long i) { return row->cells[i]; }
APART long past_a_member_of_an_element(struct row *rows, long r, long i) { return rows[r].cells[i]; }
APART long stack_after_heap(int *items, long i) { return items[i]; }
APART long one_of_many_locals(int *items, long i) { return items[i]; }
APART long after_return(int *items) { return items[1]; }
APART long one_local_after_return(int *items) { return items[1]; }
APART long past_a_global(int *items, long i) { return items[i]; }
APART long past_a_local(int *items, long i) { return items[i]; }
APART long inside_blocks_in_turn(char *text, long i) { return text[i]; }
APART long inside_a_freed_block(char *text) { return *text; }

/* These sites see one object, or roots all over their blocks. */
APART void use_other_objects(void) {
    static int table[10];
    int local[10] = {0};
    char *texts[3] = {calloc(1, 40), calloc(1, 40), calloc(1, 56)};
    for (int i = 0; i < HOT; i++) {
        sink = past_a_global(table, i % 10) + past_a_local(local, i % 10);
        sink = inside_blocks_in_turn(texts[i % 3] + i % 37, 3) + inside_a_freed_block(texts[2] + i % 56);
    }
    sink = past_a_global(table, 10);
    sink = past_a_local(local, 10);
    sink = inside_blocks_in_turn(texts[1] + 37, 3);
    free(texts[2]);
    sink = inside_a_freed_block(texts[2] + 5);
}

APART long past_blocks_of_many_sizes(struct row *row) { return row->total; }
APART long another_type_among_many(struct point *p) { return p->y; }
APART long past_a_member_in_many(int *cells, long i) { return cells[i]; }
APART long past_a_far_member(int *cells, long i) { return cells[i]; }
APART long freed_among_many(struct row *row) { return row->total; }

/* These sites see another size, or another element, each time. */
APART void use_many_blocks(struct pair *pair) {
    enum { KINDS = 9 };
    struct row *rows[KINDS];
    struct point *points[KINDS];
    for (int k = 0; k < KINDS; k++) {
        rows[k] = calloc(100 + k, sizeof *rows[k]), points[k] = calloc(1 + k, sizeof *points[k]);
        sink = past_blocks_of_many_sizes(rows[k]) + another_type_among_many(points[k]);
    }
    for (int i = 0; i < HOT; i++) {
        int k = i % KINDS;
        sink = past_blocks_of_many_sizes(rows[k] + i % 100) + another_type_among_many(points[k] + k);
        sink = past_a_member_in_many(rows[k][i % 2].cells, i % 5);
        sink = past_a_far_member(rows[k][i % 100].cells, i % 5) + freed_among_many(rows[k] + i % 100);
    }
    sink = past_blocks_of_many_sizes(rows[0] + 100);
    sink = another_type_among_many((struct point *)pair);
    sink = past_a_member_in_many(rows[3][1].cells, 5);
    sink = past_a_far_member(rows[3][90].cells, 5);
    free(rows[4]);
    sink = freed_among_many(rows[4] + 7);
}

APART long walk(int *at, long count) {
    long sum = 0;
    while (count--) sum = sum * 3 + *at++;
    return sum;
}

APART int *lend_locals(void) {
    int first[4] = {0}, second[8] = {0}, *volatile kept = first;
    for (int i = 0; i < HOT; i++) sink = after_return(i % 2 ? first : second);
    for (int i = 0; i < HOT; i++) sink = one_of_many_locals(i % 2 ? first : second, i % 2 ? 3 : 7);
    for (int i = 0; i < HOT; i++) sink = one_local_after_return(first);
    sink = one_of_many_locals(first, 4);
    return kept;
}

/* Puts the locals below the red zone of any function that main calls. */
APART int *lend_from_deeper(void) {
    volatile char padding[256];
    int *lent = lend_locals();
    padding[0] = 0;
    return lent;
}

APART struct point *new_point(size_t size) {
    struct point *p = malloc(size);
    p->x = 1;
    return p;
}

int main(void) {
    struct point *points[3] = {new_point(16), new_point(16), new_point(16)};
    struct pair *pair = malloc(sizeof *pair);
    struct row *row = calloc(1, sizeof *row), *rows = calloc(7, sizeof *rows);
    int *items = calloc(10, sizeof *items), *fewer = calloc(9, sizeof *fewer), local[3] = {0};
    *(volatile double *)&pair->a = 1;
    for (int i = 0; i < HOT; i++) {
        sink = use_after_free(points[i % 3]) + type_confusion(points[i % 3]) + short_block(points[i % 3]);
        sink = past_the_end(items, i % 10) + before_the_start(items, i % 10) + smaller_block(items, i % 10);
        sink = past_a_member(row, i % 5) + past_a_member_of_an_element(rows, i % 7, i % 5);
        sink = stack_after_heap(items, i % 10) + walk(items, 10);
    }
    free(points[1]);
    sink = use_after_free(points[1]);
    sink = type_confusion((struct point *)pair);
    sink = short_block(new_point(8));
    sink = past_the_end(items, 10);
    sink = before_the_start(items, -1);
    sink = smaller_block(fewer, 9);
    sink = past_a_member(row, 5);
    sink = past_a_member_of_an_element(rows, 3, 5);
    sink = stack_after_heap(local, 3);
    sink = walk(items, 11);
    use_other_objects();
    use_many_blocks(pair);
    int *lent = lend_from_deeper();
    sink = after_return(lent);
    sink = one_local_after_return(lent);
}
