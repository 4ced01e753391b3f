// The input's first byte picks a way to compare the rest. `compare` returns whether it matched.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <cwchar>
#include <string>
#include <sys/wait.h>
#include <unistd.h>

#define APART __attribute__((noinline))

template <typename T> static T load(const char *from) {
    T value;
    memcpy(&value, from, sizeof value);
    return value;
}

// Read at run time, so that the compiler can neither unroll the loops nor inline the library's functions.
static volatile size_t three = 3, seven = 7;
const char *keywords[] = {"select", "selfish", "update"};
uint32_t signatures[] = {0x44434241, 0x45434241, 0x5a595857};

APART static int chunk_kind(uint32_t tag) {
    switch (tag) {
    case 0x52444849: return puts("header");
    case 0x54414449: return putchar('d');
    case 0x444e4549: return fflush(stdout);
    case 0x45544c50: return -2;
    default: return 0;
    }
}

static bool same_by_string_instruction(const char *left, const char *right, size_t size) {
    bool is_same;
    asm("repe cmpsb" : "+S"(left), "+D"(right), "+c"(size), "=@ccz"(is_same) : : "memory");
    return is_same;
}

extern "C" int compare(const char *data, size_t size) {
    char text[64] = {};
    memcpy(text, data + 1, size - 1);
    wchar_t wide[8] = {};
    for (int i = 0; i < 7; i++) wide[i] = text[i];
    switch (data[0]) {
    case 'a': return load<uint16_t>(text) == 0x4d42;
    case 'b': return load<uint32_t>(text) == 0x46464952;
    case 'c': return load<uint64_t>(text) == 0x3e686372613c2121;
    case 'd': return load<uint32_t>(text) == 7;
    case 'e': return chunk_kind(load<uint32_t>(text)) == -2;
    case 'f': return !memcmp(text, "twelve bytes", 12);
    case 'g': return !memcmp(text, "SQLite format 3.", 16);
    case 'h': return !memcmp(text, "a signature of thirty-two bytes.", 32);
    case 'i': return !memcmp(text, "in\0side", seven);
    case 'j': return !strcmp(text, "password");
    case 'k': return !strncmp(text, "Content-Type", seven);
    case 'l': return !strcasecmp(text, "KEEP-ALIVE");
    case 'm': return strstr(text, "needle") != nullptr;
    case 'n': return memmem(text, sizeof text, "ne\0dle", 6) != nullptr;
    case 'o': return !wcscmp(wide, L"wide");
    case 'p': return std::string(text) == "standard";
    case 'q': return same_by_string_instruction(text, "repeated", 8);
    case 'r':
        for (size_t i = 0; i < three; i++)
            if (!strcmp(text, keywords[i])) return i == 2;
        return 0;
    case 's':
        for (size_t i = 0; i < three; i++)
            if (load<uint32_t>(text) == signatures[i]) return i == 2;
        return 0;
    case 't':
        if (!fork()) _exit(!strcmp(text, "in a child"));
        int status;
        return wait(&status) > 0 && status;
    case 'u': // operands that cannot be read
        return strcmp(load<const char *>(text), "wild") + (*load<const volatile uint32_t *>(text) == 0x11223344);
    case 'v': // a loop with more operands than are logged, and a comparison after it
        for (volatile int i = 0; i != 100000; i = i + 1) {}
        return load<uint32_t>(text) == 0x7473616c;
    }
    return 0;
}

int main() {}
