// Generic C: qsort and bsearch callbacks, keys that are first members, word-wise swaps and tsearch.
#include "case.h"
#include <search.h>
struct city {
    const char *name;
    int people;
    float area;
    double position[3];
};
// Serves for cities, and for bare names.
static int by_name(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}
static int by_people(const struct city *a, const struct city *b) { return a->people - b->people; }
static int by_axis(const void *a, const void *b, void *axis) {
    return ((const struct city *)a)->position[*(int *)axis] -
           ((const struct city *)b)->position[*(int *)axis];
}
OPAQUE void reverse(void *base, size_t count, size_t size) {
    for (char *low = base, *high = low + (count - 1) * size; low < high; low += size, high -= size) {
        for (size_t at = 0; at < size; at += sizeof(long)) {
            long word;
            memcpy(&word, low + at, sizeof word);
            memcpy(low + at, high + at, sizeof word);
            memcpy(high + at, &word, sizeof word);
        }
    }
}
OPAQUE double strided_sum(const double *first, size_t stride, int count) {
    double sum = 0;
    for (; count--; first = (const double *)((const char *)first + stride)) sum += *first;
    return sum;
}
static void show(const void *node, VISIT visit, int depth) {
    if (visit == leaf || visit == postorder) printf("%d ", (*(struct city *const *)node)->people);
}
static void keep(void *city) { KEEP(city); }
int main(void) {
    static const char *names[] = {"Oslo", "Lima", "Pune", "Kobe", "Graz"};
    struct city *cities = malloc(40 * sizeof *cities);
    int axis = 2;
    void *tree = NULL;
    for (int i = 0; i < 40; i++) cities[i] = (struct city){names[i % 5], i * 7 % 40, 1, {i, 0, -i}};
    qsort(cities, 40, sizeof *cities, (int (*)(const void *, const void *))by_people);
    qsort_r(cities, 40, sizeof *cities, by_axis, &axis);
    reverse(cities, 40, sizeof *cities);
    qsort(cities, 5, sizeof *cities, by_name);
    qsort(names, 5, sizeof *names, by_name);
    const char *wanted = "Pune";
    printf("%d\n", ((struct city *)bsearch(&wanted, cities, 5, sizeof *cities, by_name))->people);
    for (int i = 0; i < 9; i++) tsearch(&cities[i], &tree, by_name);
    twalk(tree, show);
    tdestroy(tree, keep);
    printf("%g\n", strided_sum(&cities[0].position[2], sizeof *cities, 40));
    free(cities);
}
