/* A name that is a little too long lands in the next member, so nothing crashes and no allocator notices. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

struct record { int id; char name[8]; char notes[256]; };

int parse(const uint8_t *data, size_t size) {
    if (size < 2 || data[0] != 'R') return 0;
    struct record *record = calloc(1, sizeof *record);
    for (size_t i = 0; i < data[1] && i + 2 < size; i++) record->name[i] = data[i + 2];
    free(record);
    return 0;
}

int main(int argc, char **argv) {
    uint8_t data[64];
    return parse(data, fread(data, 1, sizeof data, argc > 1 ? fopen(argv[1], "rb") : stdin));
}
