// A cursor into the first array begins with the struct's own address, through which the second is reached.
#include "case.h"
struct queues {
    char *waiting[10];
    char *running[10];
    unsigned is_open : 1;
};
OPAQUE void show(char **names, int count) { printf("%d %s\n", count, count ? names[0] : ""); }
OPAQUE void show_both(struct queues *queues) {
    char **cursor;
    int count;
    for (count = 0, cursor = queues->waiting; *cursor; cursor++) count++;
    show(queues->waiting, count);
    for (count = 0, cursor = queues->running; *cursor; cursor++) count++;
    show(queues->running, count + queues->is_open);
}
OPAQUE int count_pairs(struct queues *queues) {
    char **second = queues->running, **first = queues->waiting;
    int pairs = 0;
    while (*first && *second) {
        int order = strcmp(*first, *second);
        pairs += !order;
        first += order <= 0, second += order >= 0;
    }
    return pairs;
}
static struct queues queues = {{"a", "b", "c"}, {"b", "c", "d"}};
int main(void) {
    show_both(&queues);
    printf("%d\n", count_pairs(&queues));
}
