#include "pools.h"

static char *shared;

__attribute__((constructor)) static void start(void) { shared = slot_get(8); }

int act(const char *how, size_t size) {
    if (*how == 'f') slot_put(shared);
    if (*how == 'n') VALGRIND_MAKE_MEM_NOACCESS(shared, 1);
    shared[0] = 1;
    return RUNNING_ON_VALGRIND;
}

int main(void) { return act("-", 1); }
