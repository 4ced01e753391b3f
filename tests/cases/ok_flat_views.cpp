// Arrays of small vectors are walked as plain numbers, and plain numbers as vectors.
#include "case.h"
#include <array>
#include <vector>
struct Wrapped {
    float v[3];
};
struct Point {
    float x, y, z;
};
struct Mesh {
    int count;
    Wrapped corners[4];
    Point normals[4];
};
OPAQUE float sum(const float *values, long count) {
    float total = 0;
    for (long i = 0; i < count; i++) total += values[i];
    return total;
}
OPAQUE float height(const Point *points, long index) { return points[index].z; }
int main() {
    Mesh mesh = {4, {{{1, 2, 3}}}, {{4, 5, 6}}};
    std::vector<std::array<float, 2>> pairs(5, {1, 2});
    static float flat[12] = {0, 0, 0, 0, 0, 7};
    printf("%g %g %g %g\n", sum(mesh.corners[0].v, hide(12)), sum(&mesh.normals[0].x, hide(12)),
           sum(pairs[0].data(), hide(10)), height(reinterpret_cast<Point *>(flat), hide(1)));
}
