/* Prints what the functions that the host does in the guest's place give, for seeded arguments. */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROOM = 3 * 4096 };

static int sign(int difference) { return (difference > 0) - (difference < 0); }

static unsigned digest(const unsigned char *bytes) {
    unsigned hash = 0;
    for (int i = 0; i < ROOM; i++) hash = hash * 31 + bytes[i];
    return hash;
}

int main(void) {
    char *a = calloc(1, ROOM), *b = calloc(1, ROOM);
    for (int round = 0; round < 300; round++) {
        size_t size = rand() % (round % 3 ? 70 : 5000);
        char *x = a + rand() % 4096, *y = b + rand() % 4096;
        for (size_t i = 0; i < size; i++) x[i] = y[i] = 1 + rand() % 255;
        x[size] = y[size] = 0;
        if (size && rand() % 4) y[rand() % size] = rand() % 3 ? rand() : 0;
        printf("%d %d %d %zu", sign(memcmp(x, y, size)), strcmp(x, y), sign(strcmp(y, x)), strlen(y));
        printf(" %td", (char *)memmove(a + rand() % 64, a + rand() % 64, size) - a);
        printf(" %td", stpcpy(a + rand() % 64, y) - a);
        printf(" %td", (char *)mempcpy(b + rand() % 64, x, size) - b);
        printf(" %td", (char *)memset(x, rand(), size / 2) - a);
        y[size] = 0;
        printf(" %td", strcpy(x + size / 2, y + size / 2) - a);
        printf(" %x %x\n", digest((unsigned char *)a), digest((unsigned char *)b));
    }
}
