// The first letter of the argument says what to do with a pointer.
#include <unistd.h>

#include "../../cases/case.h"

struct writer {
    char *at;
};
static struct writer writer;

OPAQUE static void put(struct writer *w, char c) {
    *w->at++ = c; // mark: put
}

OPAQUE static void fill(long count) {
    while (count--) put(&writer, 'x');
}

OPAQUE static int cursor(long count) {
    char before[32] = "", line[32], after[32] = "";
    writer.at = line;
    fill(count);
    KEEP(before);
    KEEP(line);
    KEEP(after);
    return line[0];
}

static int *kept;

OPAQUE static void keep(void) {
    int local[4] = {1, 2, 3, 4};
    kept = local; // mark: keep
    KEEP(local);
}

OPAQUE static int read_under_new_frame(void) {
    int other[64] = {0};
    KEEP(other);
    return kept[hide(1)]; // mark: dangle
}

/* The cursor rests at the end of one array, and is then given the start of the next: the same value. */
static char first[32], second[32], third[32];

OPAQUE static int rewritten(char how) {
    char *arrays[] = {first, second, third};
    int touching = 0;
    for (int i = 0; i < 9; i++) {
        char *low = arrays[i / 3], *high = arrays[i % 3];
        if (launder(low + 32) != launder(high)) continue;
        touching++;
        writer.at = low;
        fill(32);
        struct {
            long before;
            struct writer writer;
        } source = {0, {high}};
        int ends[2];
        if (how == 'm') memcpy(&writer, &source.writer, hide(sizeof writer));
        if (how == 'b')
            for (size_t k = 0; k < sizeof writer; k++) ((volatile char *)&writer)[k] = ((char *)&source.writer)[k];
        if (how == 'v') __asm__ volatile("movq %1, %%xmm0; movq %%xmm0, %0" : "=m"(writer.at) : "r"(high) : "xmm0");
        if (how == 's' && !pipe(ends) && write(ends[1], &high, 8) == 8 && read(ends[0], &writer, 8) != 8) abort();
        if (how == 'f') {
            char text[32];
            snprintf(text, sizeof text, "%p", (void *)high);
            sscanf(text, "%p", (void **)&writer.at);
        }
        fill(32);
    }
    return touching;
}

static double room[64];
struct job {
    int id, state;
};

int run(const char *mode, size_t length) {
    if (!length) return 0;
    if (mode[0] == 'c') return cursor(34);
    if (mode[0] == 'e') return cursor(32);
    if (mode[0] == 'd') return keep(), read_under_new_frame();
    struct job *job = launder(room);
    if (mode[0] == 'p') return job->id = 1; /* makes a pool of the array */
    if (mode[0] == 't') return job->state;
    return rewritten(mode[0]);
}

int main(int argc, char **argv) { printf("%d\n", run(argv[argc - 1], 1)); }
