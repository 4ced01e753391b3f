// A struct that points into itself is copied, and the pointer is moved by the distance between the two.
#include "case.h"
struct text {
    char *at;
    char room[24];
};
static struct text first, second;
OPAQUE void shift(char **pointer, ptrdiff_t distance) { *pointer += distance; }
OPAQUE char *shifted(char *pointer, ptrdiff_t distance) { return pointer + distance; }
OPAQUE int peek(struct text *text) { return *text->at; }
OPAQUE void copy(struct text *to, struct text *from) {
    ptrdiff_t distance = (uintptr_t)to - (uintptr_t)from;
    from->at = strcpy(from->room, "abcdef") + 2;
    *to = *from;
    shift(&to->at, distance);
    printf("%d\n", peek(to));
    to->at = shifted(from->at, distance);
    printf("%d\n", peek(to));
}
int main(void) {
    struct text one, other;
    copy(&other, &one), copy(&second, &first);
}
