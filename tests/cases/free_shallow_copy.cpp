// A class that owns a buffer is copied member by member, so two destructors release it.
#include "case.h"
struct Text {
    char *bytes = new char[20]();
    OPAQUE ~Text() {
        delete[] bytes; // expect: double-free
        KEEP(this);
    }
};
int main() {
    Text original;
    Text second = BUG ? Text(original) : Text();
    KEEP(&second);
}
