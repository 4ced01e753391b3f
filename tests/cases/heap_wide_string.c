// A wide string's copy is allocated in characters, not bytes.
#include "case.h"
#include <wchar.h>
OPAQUE wchar_t *duplicate(const wchar_t *text, size_t unit) {
    wchar_t *copy = malloc((wcslen(text) + 1) * unit);
    wcscpy(copy, text); // expect: out-of-bounds
    KEEP(copy);
    return copy;
}
int main(void) {
    wchar_t *copy = duplicate(L"title", PICK(sizeof(wchar_t), 1));
    printf("%d\n", copy[0]);
    free(copy);
}
