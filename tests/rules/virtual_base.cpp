// Only the vtable knows where a virtual base lies. A class that is no base is still wrong.
// build: gcc -O0
#include "../cases/case.h"
struct Root {
    long id;
};
struct Left : virtual Root {
    long depth;
};
struct Stranger {
    double weight;
};
OPAQUE long id_of(Root *root) { return root->id; }
OPAQUE double weight_of(Stranger *stranger) {
    return stranger->weight; // expect: type-confusion
}
int main() {
    static Left left;
    Root *root = &left;
    printf("%ld\n", id_of(root));
    if (BUG) weight_of((Stranger *)root);
}
