// A temporary takes the place of a variable whose block has ended, by the address that was taken for that one.
#include "case.h"
struct Note {
    long words[4];
    OPAQUE Note(long value) : words{value} {}
    OPAQUE ~Note() { KEEP(words); }
};
OPAQUE void fail(long does) {
    if (does) throw 1;
}
OPAQUE void check(long value) {
    {
        Note first(value);
        try {
            fail(value);
        } catch (int) {
            puts("caught");
        }
    }
    Note{value};
    puts("done");
}
int main() { check(hide(0)), check(hide(1)); }
