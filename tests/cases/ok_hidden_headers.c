// Headers before the pointer that users hold: counted strings, reference counts and a hand-aligned block.
#include "case.h"
struct __attribute__((packed)) text_header {
    uint16_t length, room;
    unsigned char flags;
    char letters[];
};
struct counted {
    long references;
    void (*finish)(void *);
};
struct point {
    double x, y;
};
OPAQUE char *text_new(const char *from) {
    size_t length = strlen(from);
    struct text_header *header = malloc(sizeof *header + length + 1);
    header->length = header->room = length;
    header->flags = 1;
    return strcpy(header->letters, from);
}
OPAQUE size_t text_length(const char *text) {
    return text[-1] == 1 ? ((const struct text_header *)(text - sizeof(struct text_header)))->length : 0;
}
OPAQUE char *text_append(char *text, const char *more) {
    size_t length = text_length(text) + strlen(more);
    struct text_header *header = realloc(text - sizeof *header, sizeof *header + length + 1);
    header->length = header->room = length;
    return strcat(header->letters, more);
}
OPAQUE void *counted_new(size_t size) {
    struct counted *header = calloc(1, sizeof *header + size);
    *header = (struct counted){1, free};
    return header + 1;
}
OPAQUE void release(struct point *point) {
    struct counted *header = (struct counted *)point - 1;
    if (!--header->references) header->finish(header);
}
OPAQUE float *aligned_floats(size_t count) {
    void *block = malloc(count * sizeof(float) + 63 + sizeof block);
    void **aligned = (void **)(((uintptr_t)block + sizeof block + 63) & ~(uintptr_t)63);
    aligned[-1] = block;
    return (float *)aligned;
}
OPAQUE void free_floats(float *floats) { free(((void **)floats)[-1]); }
int main(void) {
    char *text = text_append(text_new("left"), " and right");
    struct point *point = counted_new(sizeof *point);
    float *samples = aligned_floats(hide(9));
    point->y = samples[hide(8)] = 2;
    KEEP(samples);
    printf("%s %zu %g\n", text, text_length(text), point->y);
    free_floats(samples);
    release(point);
    free(text - sizeof(struct text_header));
}
