/* Prints what the compiler knows of its own types and variables, for comparison with what the loader reads. */
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define KEEP __attribute__((noinline, used))
#define ESCAPE(p) __asm__ volatile("" : : "r"(p) : "memory")

typedef struct { short x, y; } Point, *PointRef;
typedef float Lanes __attribute__((vector_size(16)));
enum colour { RED, GREEN };
struct opaque;
struct __attribute__((packed)) bits { char lead; unsigned low : 3, wide : 30; long long high : 40; };
struct record {
    const volatile unsigned long id;
    char name[5];
    int grid[2][3];
    Point corner;
    union { int whole; float real; };
    struct record *next;
    int (*compare)(const void *, char **, ...);
    int (*row)[3];
    char *words[2];
    enum colour colour;
    _Bool flag;
    _Complex double wave;
    Lanes lanes;
    struct opaque *hidden;
    long tail[];
};

PointRef pointer_first __attribute__((used));
struct record the_record __attribute__((used));
struct bits the_bits __attribute__((used));
static double table[100] __attribute__((used)) = {1};
__thread int per_thread = 1;
extern int sized_later[];
int sized_later[7] __attribute__((used));
struct opaque *make_opaque(void);

KEEP int *counter(void) {
    static int calls[4];
    return calls;
}

static inline __attribute__((always_inline)) void inner(char *text) {
    char scratch[24];
    ESCAPE(scratch);
    puts(text); /* line: inner */
    ESCAPE(scratch);
}

static inline __attribute__((always_inline)) void middle(char *text) {
    inner(text); /* line: middle */
}

KEEP void outer(char *text) {
    middle(text); /* line: outer */
}

KEEP long by_value(Point point, struct record *record, double scale, ...) {
    return point.x + record->id * scale + per_thread;
}

KEEP void variable_length(long rows, long columns) {
    int matrix[rows][columns];
    ESCAPE(matrix);
    puts("");
    ESCAPE(matrix);
    ESCAPE(rows);
    ESCAPE(columns);
}

KEEP __attribute__((cold)) void rare(void) {
    puts("rare");
}

KEEP int with_cold_part(int value) {
    if (value == 12345) {
        rare();
        abort();
    }
    ESCAPE(make_opaque());
    return value;
}

#define MEMBER(m) printf("record %s %zu %zu\n", #m, offsetof(struct record, m), sizeof the_record.m)
#define BITS(m) (memset(&the_bits, 0, sizeof the_bits), the_bits.m = -1, print_bits(#m))

static void print_bits(const char *name) {
    int first = -1, count = 0;
    for (int bit = 0; bit < 8 * sizeof the_bits; bit++)
        if (((unsigned char *)&the_bits)[bit / 8] >> bit % 8 & 1 && !count++) first = bit;
    printf("bits %s %d %d\n", name, first, count);
}

int main(void) {
    MEMBER(id), MEMBER(name), MEMBER(grid), MEMBER(corner), MEMBER(next), MEMBER(compare), MEMBER(row);
    MEMBER(words), MEMBER(colour), MEMBER(flag), MEMBER(wave), MEMBER(lanes), MEMBER(hidden);
    BITS(low), BITS(wide), BITS(high);
    return 0;
}
