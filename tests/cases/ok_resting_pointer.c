// An interpreter's instruction pointer starts one before its code, in the member that precedes it.
#include "case.h"
struct code {
    const char *name;
    int size, flags;
    unsigned short units[4];
};
OPAQUE int next_unit(const unsigned short *previous) { return previous[1]; }
int main(void) {
    static struct code code = {"main", 4, 0, {7, 8}};
    printf("%d\n", next_unit(launder((char *)code.units - sizeof *code.units)));
}
