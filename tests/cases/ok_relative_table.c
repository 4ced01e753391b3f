// A table holds distances from its own start, as clang makes of any constant array of strings.
#include "case.h"
static const char *const colours[] = {"red", "green", "blue", "yellow", "violet"};
static const char *const sizes[] = {"small", "medium", "large", "huge"};
static int distances[4];
static char notes[4][16] = {"do", "re", "mi", "fa"};
OPAQUE size_t measure(const char *text) { return strlen(text) + text[0]; }
OPAQUE size_t measure_colour(long i) { return measure(colours[i]); }
OPAQUE int initial_of_size(long i) { return sizes[i][0]; }
OPAQUE size_t measure_note(long i) { return measure((char *)distances + distances[i]); }
int main(void) {
    for (int i = 0; i < 4; i++) distances[i] = (uintptr_t)launder(notes[i]) - (uintptr_t)launder(distances);
    for (int i = 0; i < 4; i++) printf("%zu %d %zu\n", measure_colour(i), initial_of_size(i), measure_note(i));
}
