/* SSE4.2's string comparisons for the portable mode. Unicorn's miss a match that runs off the end of the
 * text, and read out of bounds for some lengths. */
#include "engine/seam/internals.h"

enum { OF_WORDS = 1, SIGNED = 2, NEGATED = 0x10, ONLY_VALID = 0x20, LAST_OR_WIDE = 0x40, HAS_REX_W = 0x100 };
enum aggregation { EQUAL_ANY, RANGES, EQUAL_EACH, EQUAL_ORDERED };

struct string {
    int items[16], length;
};

static int capacity(int control) { return control & OF_WORDS ? 8 : 16; }

static struct string read_string(const uint8_t *bytes, int control, int length_register) {
    struct string string = {.length = capacity(control)};
    for (int i = string.length - 1; i >= 0; i--) {
        int item = control & OF_WORDS ? bytes[2 * i] | bytes[2 * i + 1] << 8 : bytes[i];
        string.items[i] = !(control & SIGNED) ? item : control & OF_WORDS ? (int16_t)item : (int8_t)item;
        if (!item && length_register == NO_REGISTER) string.length = i;
    }
    if (length_register == NO_REGISTER) return string;
    int64_t given = control & HAS_REX_W ? (int64_t)cpu->registers[length_register]
                                        : (int32_t)cpu->registers[length_register];
    if (given > -string.length && given < string.length) string.length = abs((int)given);
    return string;
}

static bool matches_at(int at, const struct string *pattern, const struct string *text, int control) {
    enum aggregation aggregation = control >> 2 & 3;
    const int *wanted = pattern->items, item = text->items[at];
    if (aggregation == EQUAL_EACH)
        return at < MIN(pattern->length, text->length) ? wanted[at] == item
                                                       : at >= MAX(pattern->length, text->length);
    for (int i = 0; i < pattern->length; i++)
        if (aggregation == EQUAL_ORDERED) {
            if (at + i < capacity(control) && (at + i >= text->length || text->items[at + i] != wanted[i]))
                return false;
        } else if (at < text->length &&
                   (aggregation == EQUAL_ANY ? wanted[i] == item
                                             : i % 2 && wanted[i - 1] <= item && item <= wanted[i])) {
            return true;
        }
    return aggregation == EQUAL_ORDERED;
}

static void compare(const uint8_t *first, const uint8_t *second, int control, bool is_explicit,
                    bool gives_index) {
    struct string pattern = read_string(first, control, is_explicit ? RAX : NO_REGISTER);
    struct string text = read_string(second, control, is_explicit ? RDX : NO_REGISTER);
    int count = capacity(control), found = 0;
    for (int at = 0; at < count; at++) found |= matches_at(at, &pattern, &text, control) << at;
    if (control & NEGATED) found ^= (1 << (control & ONLY_VALID ? text.length : count)) - 1;
    FIELD(uint64_t, cpu, CPU_CC_SRC) = (found ? CARRY_FLAG : 0) | (found & 1 ? OVERFLOW_FLAG : 0) |
                                       (text.length < count ? ZERO_FLAG : 0) |
                                       (pattern.length < count ? SIGN_FLAG : 0);
    if (gives_index) {
        cpu->registers[RCX] = !found                   ? count
                              : control & LAST_OR_WIDE ? 31 - __builtin_clz(found)
                                                       : __builtin_ctz(found);
        return;
    }
    for (int i = 0; i < 16; i++)
        FIELD(uint8_t, cpu, CPU_XMM0 + i) = control & LAST_OR_WIDE ? -(found >> i * count / 16 & 1)
                                            : i < 2                ? found >> 8 * i
                                                                   : 0;
}

#define WRAP_COMPARISON(name, is_explicit, gives_index)                                                      \
    WRAP(void, name, struct cpu *state, const uint8_t *first, const uint8_t *second, uint32_t control) {     \
        (void)state;                                                                                         \
        compare(first, second, control, is_explicit, gives_index);                                           \
    }
WRAP_COMPARISON(helper_pcmpestrm_xmm, true, false)
WRAP_COMPARISON(helper_pcmpestri_xmm, true, true)
WRAP_COMPARISON(helper_pcmpistrm_xmm, false, false)
WRAP_COMPARISON(helper_pcmpistri_xmm, false, true)
