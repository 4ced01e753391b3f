// Until a variable is first mentioned, a temporary of another type and size may have its place.
#include "case.h"
struct Totals {
    long parts[3];
    double mean;
    int count;
};
struct Grid {
    float scale, origin;
    int cells[20];
};
OPAQUE Totals total(long part) { return {{part, part, part}, 1.5, 2}; }
OPAQUE long score(const Totals &totals) { return totals.parts[1] + totals.count; }
OPAQUE void read_into(int *number) { *number = 1; }
OPAQUE void read_into(Grid *grid) { grid->scale = 1; }
OPAQUE long with_smaller_variable() {
    int number;
    long result = score(total(3));
    read_into(&number);
    return result + number;
}
OPAQUE long with_larger_variable() {
    Grid grid;
    long result = score(total(4));
    read_into(&grid);
    return result + grid.scale;
}
int main() { printf("%ld\n", with_smaller_variable() + with_larger_variable()); }
