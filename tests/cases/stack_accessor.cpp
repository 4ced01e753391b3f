// A method indexes a local's array, and its caller writes past the variable.
#include "case.h"
struct Row {
    long cells[4];
    long &operator[](int index) { return cells[index]; }
};
int main() {
    Row before{}, row{}, after{};
    KEEP(&before);
    KEEP(&after);
    for (int i = 0, count = PICK(4, 5); i < count; i++) row[i] = hide(i); // expect: out-of-bounds
    KEEP(&row);
}
