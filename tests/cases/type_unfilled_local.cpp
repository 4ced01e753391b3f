// A large local that is declared with no value is passed as another struct. A temporary has had its place.
#include "case.h"
struct Totals {
    double sum, mean, low, high, spread;
};
struct Grid {
    int cells[20];
};
OPAQUE Totals make_totals(double each) { return {each, each, each, each, each}; }
OPAQUE double spread(const Totals &totals) { return totals.spread; }
OPAQUE double mean(const Totals *totals) {
    return totals->mean; // expect: type-confusion
}
OPAQUE void fill(Grid *grid) { memset(grid, 0, sizeof *grid); }
int main() {
    Grid grid;
    printf("%g %g\n", spread(make_totals(2)), spread(Totals{}));
    printf("%g\n", spread(hide(1) ? make_totals(3) : Totals{1, 2, 3, 4, 5}));
    fill(&grid);
    if (BUG) printf("%g\n", mean((Totals *)&grid));
}
