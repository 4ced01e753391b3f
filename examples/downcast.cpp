// A static_cast to the wrong derived class. Both classes have the same size, so no access is out of bounds.
//
//     g++ -g examples/downcast.cpp -o downcast
//     effsan-run ./downcast             a type-confusion
#include <cstdio>

enum class Kind { circle, label };

struct Shape {
    Kind kind;
};

struct Circle : Shape {
    explicit Circle(double radius) : Shape{Kind::circle}, radius(radius) {}
    double radius;
};

struct Label : Shape {
    explicit Label(const char *text) : Shape{Kind::circle}, text(text) {} // the bug: Kind::label
    const char *text;
};

double area(const Shape *shape) {
    if (shape->kind != Kind::circle)
        return 0;
    const Circle *circle = static_cast<const Circle *>(shape);
    double radius = circle->radius;
    return 3.14159 * radius * radius;
}

int main() {
    Circle *wheel = new Circle(2);
    Label *title = new Label("A wheel");
    std::printf("area: %.2f\n", area(wheel) + area(title));
    delete title;
    delete wheel;
}
