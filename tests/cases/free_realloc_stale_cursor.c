// A struct's cursor still points into the buffer that realloc replaced.
#include "case.h"
struct builder {
    char *start, *cursor, *end;
};
OPAQUE void grow(struct builder *builder, int forget_cursor) {
    size_t used = builder->cursor - builder->start, size = (builder->end - builder->start) * 64;
    builder->start = realloc(builder->start, size);
    builder->end = builder->start + size;
    if (!forget_cursor) builder->cursor = builder->start + used;
}
OPAQUE void put(struct builder *builder, char letter) {
    *builder->cursor++ = letter; // expect: use-after-free
}
int main(void) {
    char *start = malloc(32), *neighbour = launder(malloc(32));
    struct builder builder = {start, start, start + 32};
    for (int i = 0; i < 20; i++) put(&builder, 'a' + i);
    grow(&builder, BUG);
    put(&builder, 0);
    printf("%.3s\n", builder.start);
    free(builder.start);
    free(neighbour);
}
