// mbstowcs counts its room in wide characters, not in bytes.
#include "case.h"
#include <wchar.h>
int main(void) {
    wchar_t before[16], name[4], after[16];
    KEEP(before);
    KEEP(after);
    KEEP(mbstowcs(name, "abcdefg", PICK(4, sizeof name))); // expect: out-of-bounds
    KEEP(name);
}
