// The linker keeps one of two functions with the same code. A function with its own code keeps its types.
// build: gcc -O0 -ffunction-sections -fuse-ld=gold -Wl,--icf=all
#include "../cases/case.h"
struct Count {
    long count = 1;
    long get() { return count; }
    long twice() {
        return 2 * count; // expect: type-confusion
    }
};
struct Text {
    double *weights = nullptr;
    double *get() { return weights; }
};
struct Ratio {
    double ratio = 0;
};
int main() {
    Count count;
    Text text;
    Ratio ratio;
    printf("%ld %d\n", count.get(), !text.get());
    (BUG ? (Count *)launder(&ratio) : &count)->twice();
}
