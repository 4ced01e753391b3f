#include <cstdlib>

extern "C" void *mallocx(std::size_t size, int flags);

int main() {
    int *first = static_cast<int *>(std::malloc(8));
    std::free(first);
    long *second = new long(1);
    delete second;
    *second = 2; // use-after-free
    int *third = static_cast<int *>(mallocx(40, 0));
    third[9] = third[0];
}
