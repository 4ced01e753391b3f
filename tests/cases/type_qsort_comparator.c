// An array of pointers is sorted with the comparator for an array of structs.
#include "case.h"
struct score {
    double points;
};
static int by_points(const void *left, const void *right) {
    const struct score *a = left, *b = right;
    return (a->points > b->points) - (a->points < b->points); // expect: type-confusion
}
static int by_points_indirect(const void *left, const void *right) {
    return by_points(*(struct score *const *)left, *(struct score *const *)right);
}
int main(void) {
    struct score scores[4] = {{3}, {1}, {4}, {2}};
    struct score *order[4] = {scores, scores + 1, scores + 2, scores + 3};
    qsort(order, 4, sizeof *order, BUG ? by_points : by_points_indirect);
    printf("%g\n", order[0]->points);
}
