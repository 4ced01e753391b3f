// An array of a derived class is indexed through a pointer to its base.
#include "case.h"
struct Shape {
    int sides;
};
struct Circle : Shape {
    float x;
    double radius;
};
OPAQUE int all_sides(const Shape *shapes, long count) {
    int total = 0;
    for (long i = 0; i < count; i++) total += shapes[i].sides; // expect: type-confusion|subobject-overflow
    return total;
}
int main() {
    Circle *circles = new Circle[4]();
    KEEP(all_sides(circles, PICK(1, 4)));
    delete[] circles;
}
