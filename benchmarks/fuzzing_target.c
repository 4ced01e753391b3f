/* A small parser for fuzzing.py: lines of `name = value`, where a value is a number or a quoted string. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct setting {
    struct setting *next;
    char name[16];
    long number;
    char *text;
};

struct cursor {
    const uint8_t *at, *end;
};

static int peek(const struct cursor *cursor) { return cursor->at < cursor->end ? *cursor->at : -1; }

static int accept(struct cursor *cursor, int wanted) {
    while (peek(cursor) == ' ') cursor->at++;
    return peek(cursor) == wanted && cursor->at++;
}

static int parse_value(struct cursor *cursor, struct setting *setting) {
    if (accept(cursor, '"')) {
        const uint8_t *quote = memchr(cursor->at, '"', cursor->end - cursor->at);
        if (!quote) return 0;
        setting->text = memcpy(calloc(quote - cursor->at + 1, 1), cursor->at, quote - cursor->at);
        cursor->at = quote + 1;
        return 1;
    }
    int digits = 0;
    for (; digits < 18 && peek(cursor) >= '0' && peek(cursor) <= '9'; digits++)
        setting->number = 10 * setting->number + *cursor->at++ - '0';
    return digits;
}

static int parse_setting(struct cursor *cursor, struct setting *setting) {
    size_t length = 0;
    while (length < sizeof setting->name - 1 && peek(cursor) >= 'a' && peek(cursor) <= 'z')
        setting->name[length++] = *cursor->at++;
    return length && accept(cursor, '=') && parse_value(cursor, setting) && accept(cursor, '\n');
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct cursor cursor = {data, data + size};
    struct setting *settings = NULL;
    for (int is_valid = 1; is_valid && peek(&cursor) >= 0;) {
        struct setting *setting = calloc(1, sizeof *setting);
        setting->next = settings;
        settings = setting;
        is_valid = parse_setting(&cursor, setting);
    }
    for (struct setting *next; settings; settings = next) {
        next = settings->next;
        free(settings->text);
        free(settings);
    }
    return 0;
}

#ifndef WITHOUT_MAIN
int main(void) {
    static uint8_t data[4096];
    ssize_t size = read(0, data, sizeof data);
    return size < 0 || LLVMFuzzerTestOneInput(data, size);
}
#endif
