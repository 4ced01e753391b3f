// A header with no extra values also leaves out the link that they need, and its payload starts there.
#include "case.h"
struct box {
    long size;
    struct box *link;
    void *extras[1];
};
struct seeds {
    double first, second, third;
};
struct samples {
    double scale, values[1];
};
OPAQUE void *new_payload(size_t size) {
    struct box *box = malloc(offsetof(struct box, link) + size);
    box->size = size;
    return (char *)box + offsetof(struct box, link);
}
OPAQUE void sow(struct seeds *seeds) { seeds->first = seeds->third = 1; }
OPAQUE void clear(struct samples *samples, long last) { samples->scale = samples->values[last] = 0; }
int main(void) {
    sow(new_payload(sizeof(struct seeds)));
    clear(new_payload(sizeof(struct samples) + 4 * sizeof(double)), 4);
}
