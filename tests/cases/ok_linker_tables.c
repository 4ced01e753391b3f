// Globals that are walked as one table, merged or aliased, and memory that the loader set up.
#include "case.h"
#include <ctype.h>
#include <elf.h>
#include <errno.h>
#include <pthread.h>
struct command {
    const char *name;
    long cost;
};
#define REGISTER(name, cost)                                                                                 \
    static const struct command command_##name                                                               \
        __attribute__((used, section("commands"), aligned(16))) = {#name, cost}
REGISTER(add, 1);
REGISTER(remove, 20);
REGISTER(list, 300);
extern const struct command __start_commands[], __stop_commands[];
extern const Elf64_Ehdr __ehdr_start;
extern char **environ;
int levels[6] = {1, 2, 3, 4, 5, 6};
extern int first_level __attribute__((alias("levels")));
static __thread struct {
    int depth;
    char names[3][8];
} trail;
OPAQUE long total_cost(void) {
    long sum = 0;
    for (const struct command *at = __start_commands; at < __stop_commands; at++) sum += at->cost + *at->name;
    return sum;
}
OPAQUE int is_loaded(const Elf64_Ehdr *header) {
    const Elf64_Phdr *segments = (const Elf64_Phdr *)((const char *)header + header->e_phoff);
    int loads = 0;
    for (int i = 0; i < header->e_phnum; i++) loads += segments[i].p_type == PT_LOAD;
    return loads > 0;
}
// The linker stores a literal that ends another only once.
OPAQUE int last_letters(long back) {
    return "unreadable"[10 - back] + "readable"[8 - back] + "able"[4 - back];
}
static void *visit(void *name) {
    while (trail.depth < 3) strcpy(trail.names[trail.depth++], name);
    errno = trail.names[hide(2)][0];
    return (void *)(long)(errno + !!isalpha(hide(EOF)) + toupper(hide(255)));
}
int main(int argc, char **argv) {
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, visit, "worker");
    pthread_join(thread, &result);
    char **variable = argv + argc + 1;
    int follows = variable == environ;
    while (*variable) variable++;
    int has_page_size = 0;
    for (Elf64_auxv_t *entry = (Elf64_auxv_t *)(variable + 1); entry->a_type; entry++)
        has_page_size |= entry->a_type == AT_PAGESZ;
    printf("%ld %d %d %d\n", total_cost(), is_loaded(&__ehdr_start), last_letters(hide(2)),
           first_level + levels[hide(5)]);
    printf("%ld %d %d\n", (long)result + (long)visit("main"), follows, has_page_size);
}
