// Two structs begin alike. Past that, they are different types.
// build: gcc -O0
#include "../cases/case.h"
struct any {
    short family;
    float weight;
};
OPAQUE int family_of(struct any *any) { return any->family; }
OPAQUE float weight_of(struct any *any) {
    return any->weight; // expect: type-confusion
}
struct inet {
    short kind, port;
    int host;
};
int main(void) {
    struct inet in = {2};
    printf("%d\n", family_of((struct any *)&in));
    if (BUG) weight_of((struct any *)&in);
}
