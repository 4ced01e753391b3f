/* Reads DWARF's primitive encodings from bytes that may be damaged.
 *
 * A read past the end gives zero and marks the cursor as spent, so a caller may read a whole record and test
 * once. Nothing here calls Python. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct span {
    const uint8_t *start;
    uint64_t size;
};

struct cursor {
    const uint8_t *at, *end;
    bool is_spent;
};

static inline struct cursor cursor_at(struct span data, uint64_t offset) {
    bool is_outside = offset > data.size;
    return (struct cursor){data.start + (is_outside ? data.size : offset), data.start + data.size,
                           is_outside};
}

static inline struct span take_bytes(struct cursor *cursor, uint64_t size) {
    if (size > (uint64_t)(cursor->end - cursor->at)) {
        cursor->at = cursor->end, cursor->is_spent = true;
        return (struct span){cursor->end, 0};
    }
    cursor->at += size;
    return (struct span){cursor->at - size, size};
}

/* Little-endian, of up to 8 bytes. */
static inline uint64_t take_fixed(struct cursor *cursor, unsigned size) {
    struct span bytes = take_bytes(cursor, size);
    uint64_t value = 0;
    if (bytes.size == 4)
        return bytes.start[0] | bytes.start[1] << 8 | bytes.start[2] << 16 | (uint64_t)bytes.start[3] << 24;
    while (bytes.size) value = value << 8 | bytes.start[--bytes.size];
    return value;
}

static inline int64_t take_signed(struct cursor *cursor, unsigned size) {
    return (int64_t)(take_fixed(cursor, size) << (64 - 8 * size)) >> (64 - 8 * size);
}

static inline uint64_t take_leb(struct cursor *cursor, bool is_signed) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 140 && cursor->at < cursor->end;) {
        uint8_t byte = *cursor->at++;
        if (shift < 64) value |= (uint64_t)(byte & 0x7f) << shift;
        shift += 7;
        if (byte < 0x80) return is_signed && byte & 0x40 && shift < 64 ? value | UINT64_MAX << shift : value;
    }
    cursor->at = cursor->end, cursor->is_spent = true;
    return 0;
}

static inline uint64_t take_uleb(struct cursor *cursor) {
    return cursor->at < cursor->end && *cursor->at < 0x80 ? *cursor->at++ : take_leb(cursor, false);
}

static inline int64_t take_sleb(struct cursor *cursor) { return (int64_t)take_leb(cursor, true); }

/* Without its NUL. */
static inline struct span take_string(struct cursor *cursor) {
    enum { LONGEST = 1 << 20 };
    uint64_t room = cursor->end - cursor->at;
    const uint8_t *nul = room ? memchr(cursor->at, 0, room < LONGEST ? room : LONGEST) : NULL;
    struct span text = take_bytes(cursor, nul ? (uint64_t)(nul - cursor->at) + 1 : UINT64_MAX);
    return (struct span){text.start, nul ? text.size - 1 : 0};
}
