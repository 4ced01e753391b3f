// The linker makes one array of a named section's variables. Ordinary neighbours are no array.
// build: gcc -O0
#include "../cases/case.h"
struct command {
    const char *name;
    long cost;
};
#define LISTED __attribute__((used, section("commands"), aligned(16)))
static struct command add LISTED = {"add", 1}, list LISTED = {"list", 20};
struct command unlisted = {"help", 300}, its_neighbour = {"quit", 4000};
extern struct command __start_commands[], __stop_commands[];
OPAQUE long total(struct command *first, long count) {
    long sum = 0;
    for (long i = 0; i < count; i++) sum += first[i].cost; // expect: out-of-bounds
    return sum;
}
int main(void) {
    printf("%ld\n", total(__start_commands, __stop_commands - __start_commands));
    total(&unlisted, PICK(1, 2));
}
