/* Replaces malloc with size-class free lists. With an argument, it has bugs. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#ifndef CALLED
#define CALLED __attribute__((noinline))
#endif

struct header { size_t size; struct header *next; };
static struct header *unused[1024];
static int calls;

CALLED void *malloc(size_t size) {
    size = (size + 15) & -16;
    struct header *header = size / 16 < 1024 ? unused[size / 16] : NULL;
    if (header)
        unused[size / 16] = header->next;
    else
        header = sbrk(sizeof *header + size);
    calls++, header->size = size;
    return header + 1;
}

CALLED void free(void *object) {
    struct header *header = (struct header *)object - 1;
    if (object && header->size / 16 < 1024) header->next = unused[header->size / 16], unused[header->size / 16] = header;
}

CALLED size_t malloc_usable_size(void *object) { return ((struct header *)object)[-1].size; }

CALLED void *calloc(size_t count, size_t size) {
    void *volatile object = malloc(count * size);
    return memset(object, 0, count * size);
}

CALLED void *realloc(void *old, size_t size) {
    if (old && size <= malloc_usable_size(old)) return old;
    void *object = malloc(size);
    if (old) memcpy(object, old, malloc_usable_size(old)), free(old);
    return object;
}

struct point { int x, y; };
struct reading { double value; };

__attribute__((noinline)) double value_of(struct reading *reading) {
    return reading->value; // type-confusion
}

int main(int argc, char **argv) {
    char *text = strdup("grown in place");
    text = strcat(realloc(text, 16), "!");
    text = strcat(realloc(text, 40), " and moved");
    memset(text + 30, 0, malloc_usable_size(text) - 30);
    puts(text);
    free(text);
    volatile int *numbers = calloc(10, sizeof *numbers);
    numbers[9] = 1;
    struct point *point = malloc(sizeof *point);
    point->x = point->y = argc;
    if (argc > 1) {
        numbers[8 + argc] = 1; // out-of-bounds
        printf("%d\n", value_of((struct reading *)point) > 1);
        free((void *)numbers);
        numbers[1] = 1; // use-after-free
        free((void *)numbers); // double-free
    }
    printf("%d\n", calls > 4);
}
