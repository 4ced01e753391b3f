// A struct is returned into the place of a variable that has not been mentioned yet.
#include "case.h"
struct cursor {
    const int *at, *end;
    long steps, spare[3];
};
OPAQUE struct cursor over(const int *items, int count) { return (struct cursor){items, items + count}; }
OPAQUE int advance(struct cursor *cursor, const int **item) {
    *item = cursor->at++;
    return *item < cursor->end;
}
static inline struct cursor begin(const int *items, int count) {
    struct cursor (*volatile method)(const int *, int) = over;
    return method(items, count);
}
OPAQUE int sum(const int *items, int count) {
    struct cursor cursor;
    const int *item;
    int total = 0;
    cursor = begin(items, count);
    while (advance(&cursor, &item)) total += *item;
    return total;
}
int main(void) {
    static const int items[] = {1, 2, 3, 0};
    printf("%d\n", sum(items, 3));
}
