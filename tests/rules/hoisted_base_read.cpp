// The cast's pointer is live where the base is read, before the test that guards the cast.
// build: gcc -O2
#include "../cases/case.h"
struct Shape {
    int kind, id;
};
struct Circle : Shape {
    double radius;
};
struct Square : Shape {
    long side;
};
OPAQUE double radius(void *shape, int wanted) {
    Circle *circle = static_cast<Circle *>(shape);
    if (circle->kind != wanted) return 0;
    return circle->radius; // expect: type-confusion
}
int main() {
    static Square square = {{2, 7}, 3};
    printf("%g\n", radius(&square, PICK(1, 2)));
}
