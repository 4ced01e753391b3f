// A function that fills in a size_t is given the address of an int, as in code ported from 32 bits.
#include "case.h"
struct request {
    char *path;
    int length;
    float quality;
};
OPAQUE void measure(const char *text, size_t *length) {
    *length = strlen(text); // expect: type-confusion
}
int main(void) {
    struct request request = {"/index", 0, 1};
    size_t length;
    KEEP(&request);
    measure(request.path, launder(BUG ? (void *)&request.length : &length));
}
