// Members are reached by number: offsetof tables, distances between objects, and self-relative links.
#include "case.h"
struct settings {
    char title[8];
    int port;
    double timeout;
    const char *root;
    struct {
        short low, high;
    } range;
};
static const struct field {
    char type;
    size_t offset;
} fields[] = {{'i', offsetof(struct settings, port)},
              {'d', offsetof(struct settings, timeout)},
              {'s', offsetof(struct settings, root)},
              {'h', (size_t) & ((struct settings *)0)->range.high},
              {0}};
struct image {
    int names_at, weights_at;
    char names[8];
    float weights[3];
};
OPAQUE void set_all(struct settings *settings) {
    for (const struct field *field = launder((void *)fields); field->type; field++) {
        void *place = (char *)settings + field->offset;
        if (field->type == 'i') *(int *)place = 80;
        if (field->type == 'd') *(double *)((char *)settings + field->offset) = 1.5;
        if (field->type == 's') *(const char **)place = "/srv";
        if (field->type == 'h') *(short *)((char *)settings + field->offset) = 9;
    }
}
OPAQUE int *same_member(struct settings *in, struct settings *model, int *member) {
    return (int *)((char *)in + ((char *)member - (char *)model));
}
OPAQUE float follow(const int *link, int index) {
    return ((const float *)((const char *)link + *link))[index];
}
OPAQUE long moved_with_block(long *block, long *cursor) {
    long *larger = memcpy(malloc(400), block, 32);
    KEEP(larger);
    cursor = (long *)((char *)cursor + ((char *)larger - (char *)block));
    free(block);
    long value = *cursor;
    free(larger);
    return value;
}
int main(void) {
    static struct settings defaults;
    struct settings *current = calloc(1, sizeof *current);
    set_all(&defaults);
    set_all(current);
    struct image image = {
        8, offsetof(struct image, weights) - offsetof(struct image, weights_at), "", {1, 2, 3}};
    long *block = calloc(4, sizeof *block);
    printf("%d %g %ld\n", *same_member(current, &defaults, &defaults.port) + current->range.high,
           follow(&image.weights_at, 2), moved_with_block(block, block + 3));
    free(current);
}
