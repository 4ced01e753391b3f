// Every request, with arguments that make no sense.
#include "pools.h"

int main(void) {
    char *block = malloc(32), *room = pages(4096);
    unsigned long values[] = {0, 1, (long)block, (long)room, 1UL << 35, (1UL << 43) - 1, 1UL << 63, -8, -1};
    unsigned long firsts[] = {0x1001, 0x1201, 0x1301, 0x1401, 0x1501, 0x4d430000};
    enum { COUNT = sizeof values / sizeof *values };
    srand(1);
    VALGRIND_DISABLE_ERROR_REPORTING;
    for (int i = 0; i < 5000; i++) {
        unsigned long code = firsts[rand() % 6] + rand() % 15, a[5];
        for (int j = 0; j < 5; j++) a[j] = values[rand() % COUNT];
        if (code != VG_USERREQ__DO_LEAK_CHECK) VALGRIND_DO_CLIENT_REQUEST_STMT(code, a[0], a[1], a[2], a[3], a[4]);
    }
    VALGRIND_DO_QUICK_LEAK_CHECK;
    puts("alive");
}
