// Built with -fno-builtin, so that each call stays what it is.
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

static char text[64];
static wchar_t wide[64];
static volatile size_t eight = 8, one = 1;

static void reset(void) { strcpy(text, "abcdefghij"), wcscpy(wide, L"abcdefghij"); }

__attribute__((noinline)) void *copy_last(void *to, const void *from, size_t size) { return memcpy(to, from, size); }
__attribute__((noinline)) void *move_last(void *to, const void *from, size_t size) { return memmove(to, from, size); }

static void sound(void) {
    void *(*volatile mover)(void *, const void *, size_t) = memmove;
    reset(), memmove(text + one, text, eight), puts(text);
    reset(), memcpy(text + eight, text, eight), mover(text, text + one, eight), puts(text);
    reset(), copy_last(text + eight, text, eight), move_last(text, text + one, eight), puts(text);
    reset(), bcopy(text, text + one, eight), puts(text);
    reset(), memcpy(text + one - 1, text, eight), memcpy(text, text + one, one - 1), puts(text);
    reset(), strcpy(text + 11, text), strncpy(text, text + 4, 4), puts(text);
    reset(), strcpy(text + 22, text), strcat(text, text + 22), puts(text);
    reset(), strncat(text, text + 2, one - 1), puts(text);
    reset(), wmemmove(wide + one, wide, eight), wmemcpy(wide + eight, wide, eight), wcscpy(wide + 20, wide);
    printf("%ls\n", wide);
}

int main(int count, char **arguments) {
    if (count > 1) reset(), copy_last(text, text + one, eight); // overlapping-copy
    sound();
    if (count == 1) return 0;
    reset(), memcpy(text, text + one, eight); // overlapping-copy
    reset(), memcpy(text + 7, text, eight); // overlapping-copy
    reset(), mempcpy(text, text + one, eight); // overlapping-copy
    reset(), strcpy(text, text + one); // overlapping-copy
    reset(), stpcpy(text, text + 5); // overlapping-copy
    reset(), strncpy(text, text + 7, eight); // overlapping-copy
    reset(), stpncpy(text, text + one, eight); // overlapping-copy
    reset(), strcpy(text + 12, "xyz"), strcat(text, text + 12); // overlapping-copy
    reset(), strncat(text, text + 2, one); // overlapping-copy
    reset(), wmemcpy(wide, wide + 7, eight); // overlapping-copy
    reset(), wcscpy(wide, wide + one); // overlapping-copy
    reset(), wcsncpy(wide, wide + one, eight); // overlapping-copy
    reset(), wcscpy(wide + 12, L"xyz"), wcscat(wide, wide + 12); // overlapping-copy
    reset(), wcsncat(wide, wide + 2, one); // overlapping-copy
    return 0;
}
