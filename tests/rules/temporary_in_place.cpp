// A result is built in the place of a variable that is not yet in use. None is built in one that its declaration fills.
// build: gcc -O2
#include "../cases/case.h"
struct Totals {
    double sum, mean, low, high, spread;
};
struct Grid {
    int cells[20];
};
OPAQUE Totals make_totals(double each) { return {each, each, each, each, each}; }
OPAQUE double score(const Totals &totals) {
    return totals.mean; // expect: type-confusion
}
OPAQUE void fill(Grid *grid) { grid->cells[0] = 1; }
OPAQUE double play() {
    Grid grid;
    double result = score(make_totals(2));
    fill(&grid);
    return result;
}
int main() {
    printf("%g\n", play());
    Grid kept = {{(int)hide(1)}};
    if (BUG) score(*(Totals *)launder(&kept));
}
