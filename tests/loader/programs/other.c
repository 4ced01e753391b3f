/* A second unit, which defines what the first only declares and repeats types for dwz to share. */
#include <stdio.h>
#include <stdlib.h>

struct opaque { long secret[3]; FILE *log; };
struct opaque the_opaque __attribute__((used));

__attribute__((noinline)) struct opaque *make_opaque(void) {
    the_opaque.log = stderr;
    return rand() ? &the_opaque : NULL;
}
