// One member of every element is reached from the first element's, with a stride.
#include "case.h"
struct vertex {
    int id;
    char name[8];
    float texture[2];
    unsigned colour;
};
OPAQUE float add_up(const float *first, long count, long step) {
    float sum = 0;
    for (long i = 0; i < count; i++) sum += first[i * step] + first[i * step + 1];
    return sum;
}
OPAQUE void set_initials(char *first, long count, long stride) {
    for (; count--; first += stride) *first = 'x';
}
int main(void) {
    static struct vertex table[8];
    struct vertex *mesh = calloc(8, sizeof *mesh);
    mesh->colour = (unsigned)hide(1);
    printf("%g\n", add_up(mesh->texture, hide(8), hide(sizeof *mesh / sizeof(float))));
    set_initials(table[0].name, hide(8), hide(sizeof *table));
    puts(table[7].name);
    free(mesh);
}
