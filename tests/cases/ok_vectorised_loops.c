// With AVX2, compilers turn these loops into masked moves, gathers, and wide loads that span members.
#include "case.h"
enum { COUNT = 37 };
struct particle {
    float place[2], mass;
};
struct table {
    int size, keys[COUNT];
    double weights[COUNT];
    long total;
};
static int global_keys[COUNT], global_flags[COUNT];
OPAQUE void copy_chosen(int *restrict to, const int *restrict from, const int *restrict chosen, long count) {
    for (long i = 0; i < count; i++)
        if (chosen[i]) to[i] = from[i];
}
OPAQUE void shift_chosen(int *restrict to, const int *restrict from, const int *restrict chosen, long count) {
    for (long i = count - 1; i >= 0; i--)
        if (chosen[i]) to[i - 3] = from[i - 3];
}
OPAQUE void pick_heights(float *restrict to, const struct particle *restrict from, const int *order, long count) {
    for (long i = 0; i < count; i++) to[i] = from[order[i]].place[1] * from[order[i]].mass;
}
OPAQUE void follow(long *restrict to, long *const *from, long count) {
    for (long i = 0; i < count; i++) to[i] = from[i] ? *from[i] * 3 : 0;
}
OPAQUE void weigh(struct table *table, const int *restrict order) {
    for (int i = 0; i < COUNT; i++)
        if (table->keys[i] > 2) table->weights[i] += global_keys[order[i]];
}
OPAQUE int look_up(const int *order, long count) {
    int local[COUNT], other[COUNT], total = 0;
    for (int i = 0; i < COUNT; i++) local[i] = i * count, other[i] = 0;
    KEEP(local);
    KEEP(other);
    for (long i = 0; i < count; i++)
        if (order[i] > 0) other[i] = local[order[i] - 1] + global_keys[order[i] - 1];
    for (long i = 0; i < count; i++)
        if (other[i] & 1) global_flags[i] = 1;
    for (long i = 0; i < count; i++) total += other[i] + global_flags[i];
    return total;
}
OPAQUE float total_mass(const struct particle *all, long count) {
    int total = 0;
    for (long i = 0; i < count; i++) total += (int)all[i].mass + (int)all[i].place[0];
    return total;
}
int main(void) {
    for (long count = hide(4); count <= COUNT; count++) {
        int *order = calloc(count, sizeof *order), *first = calloc(count, sizeof *first);
        int *last = calloc(count, sizeof *last), *from = calloc(count - 3, sizeof *from);
        int *to = calloc(count - 3, sizeof *to);
        struct particle *particles = calloc(count, sizeof *particles);
        float *heights = calloc(count, sizeof *heights);
        long *values = calloc(count, sizeof *values), **pointers = calloc(count, sizeof *pointers);
        struct table *table = calloc(1, sizeof *table);
        int whole_order[COUNT];
        for (int i = 0; i < COUNT; i++) whole_order[i] = COUNT - 1 - i, table->keys[i] = global_keys[i] = i;
        for (int i = 0; i < count; i++) {
            order[i] = count - 1 - i, first[i] = i < count - 3, last[i] = i >= 3;
            particles[i] = (struct particle){{i, i + 1}, 2};
            pointers[i] = i % 3 ? &table->total : NULL;
        }
        copy_chosen(to, from, first, count);
        shift_chosen(to, from, last, count);
        pick_heights(heights, particles, order, count);
        follow(values, pointers, count);
        weigh(table, whole_order);
        printf("%d %g %g %g\n", look_up(order, count), heights[0], table->weights[9], total_mass(particles, count));
    }
}
