// A string_view of a local buffer is returned, and read by the caller.
#include "case.h"
#include <string_view>
OPAQUE std::string_view label(int number, char *storage) {
    char local[512];
    char *text = static_cast<char *>(launder(storage ? storage : local));
    return {text, size_t(snprintf(text, 16, "item %d", number))};
}
int main() {
    char storage[16];
    std::string_view view = label(hide(7), BUG ? nullptr : storage);
    const char *text = view.data();
    char first = text[0]; // expect: use-after-return
    KEEP(first);
}
