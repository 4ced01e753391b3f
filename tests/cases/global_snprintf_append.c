// snprintf appends to a global, but is told the whole size each time.
#include "case.h"
char header[24], trailer[64];
OPAQUE size_t append(size_t used, size_t room, const char *name, int value) {
    return used + snprintf(header + used, room, "%s=%d;", name, value); // expect: out-of-bounds
}
int main(void) {
    size_t used = append(0, sizeof header, "width", 1920);
    used = append(used, sizeof header - used, "depth", 24);
    append(used, PICK(sizeof header - used, sizeof header), "height", 1080);
    KEEP(trailer);
    puts(header);
}
