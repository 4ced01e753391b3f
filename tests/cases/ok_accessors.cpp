// What a small function returns may be an end pointer, a cast, or a place in a long tail.
#include "case.h"
#include <array>
#include <new>
#include <numeric>
struct Point {
    float x, y;
};
struct Polygon {
    int count;
    std::array<Point, 3> corners;
    std::array<std::array<short, 2>, 3> edges;
    Point *corner(int index) { return &corners[index]; }
    Point &numbered(int from_one) { return corners[from_one - 1]; }
};
struct Message {
    int length;
    char text[4];
    char *at(int offset) { return &text[offset]; }
};
struct Record {
    char tag[2];
    short value;
    char *byte(int offset) { return (char *)this + offset; }
};
template <typename T> struct Slots {
    alignas(T) unsigned char room[3][sizeof(T)];
    int used;
    T &operator[](int index) { return *reinterpret_cast<T *>(room[index]); }
};
struct Vector {
    float first[1], second, third;
    float &operator[](int index) { return (&second)[index]; }
};
int main() {
    Polygon polygon{3, {{{1, 2}, {3, 4}, {5, 6}}}, {}};
    float sum = polygon.corner(hide(3))[-1].y + polygon.numbered(hide(3)).x + polygon.numbered(hide(1)).y;
    for (Point *at = polygon.corner(hide(3)); at != polygon.corner(0);) sum += (--at)->x;
    std::iota(&polygon.edges[hide(2)][0], &polygon.edges[hide(2)][0] + 2, 1);
    for (int i = 0; i < 6; i++) polygon.edges[i / 2][i % 2] += i;
    auto *message = static_cast<Message *>(calloc(1, sizeof(Message) + 40));
    *message->at(hide(30)) = 'x';
    *reinterpret_cast<long *>(message->at(hide(4))) = 7;
    Record record{"r", 0x101};
    Slots<Point> slots;
    for (int i = 0; i < 3; i++) new (&slots[i]) Point{sum, float(i)};
    Vector vector{{1}, 2, 3};
    printf("%g %d %d %g\n", slots[hide(2)].y + sum, polygon.edges[2][1], *record.byte(hide(3)), vector[hide(1)]);
    free(message);
}
