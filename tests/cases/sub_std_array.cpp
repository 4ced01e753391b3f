// Unoptimised, operator[] is a call that returns a reference to the next member.
#include "case.h"
#include <array>
struct Histogram {
    std::array<int, 8> bins{};
    int total = 0;
};
OPAQUE void fill(Histogram *histogram, long count) {
    for (long i = 0; i < count; i++) histogram->bins[i] = i; // expect: subobject-overflow
}
int main() {
    auto *histogram = new Histogram;
    fill(histogram, PICK(8, 9));
    delete histogram;
}
