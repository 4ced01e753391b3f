/* Follows printf and scanf formats to the strings and variables that their arguments point to. Not handled:
 * numbered arguments and conversions that the program has registered, at which checking stops. */
#include "calls/buffers.h"
#include "check/layout.h"

enum { VECTOR_ARGUMENTS = 8 };

struct reader {
    const struct call *call;
    uint64_t format, end;
    int unit;
    /* As in a va_list. `saved_registers` is 0 if they are the call's own. */
    uint64_t integer, vector, stack, saved_registers;
};

static bool start(struct reader *r, const struct call *call, const struct buffer_rule *rule) {
    int unit = call->hook->contract.unit;
    uint64_t format = call_argument(call, rule->pointer), extent = string_extent(format, NO_LIMIT, unit);
    *r = (struct reader){call, format, format + extent - unit, unit, rule->pointer + 1, 0, call->sp + 8, 0};
    uint64_t list = call_argument(call, rule->other), offsets = 0;
    if (rule->other != NO_ARGUMENT) {
        if (!memory_read_word(list, &offsets) || !memory_read_word(list + 8, &r->stack) ||
            !memory_read_word(list + 16, &r->saved_registers))
            r->end = format;
        r->integer = (uint32_t)offsets / 8, r->vector = ((offsets >> 32) - 8 * REGISTER_ARGUMENTS) / 16;
    }
    return buffer_check(user_of(call), format, extent, false, TYPE_STRING);
}

static int peek(const struct reader *r) {
    uint32_t character = 0;
    if (r->format >= r->end) return 0;
    if (r->unit == 1) return *(const uint8_t *)host(r->format);
    memcpy(&character, host(r->format), sizeof character);
    return character > 127 ? '?' : character;
}

static int take(struct reader *r) {
    int character = peek(r);
    r->format += r->unit;
    return character;
}

static int take_any(struct reader *r, const char *set) {
    return peek(r) && strchr(set, peek(r)) ? take(r) : 0;
}

static int64_t take_number(struct reader *r) {
    int64_t number = 0;
    for (int digit; (digit = take_any(r, "0123456789"));) number = MIN(10 * number + digit - '0', INT32_MAX);
    return number;
}

static uint64_t next_integer(struct reader *r) {
    uint64_t value = 0;
    if (r->integer >= REGISTER_ARGUMENTS)
        memory_read_word(r->stack, &value), r->stack += 8;
    else if (r->saved_registers)
        memory_read_word(r->saved_registers + 8 * r->integer++, &value);
    else
        value = r->call->arguments[r->integer++];
    return value;
}

static void skip_real(struct reader *r, bool is_long_double) {
    if (is_long_double)
        r->stack = ((r->stack + 15) & -16) + 16;
    else if (r->vector++ >= VECTOR_ARGUMENTS)
        r->stack += 8;
}

static bool find_conversion(struct reader *r) {
    while (r->format < r->end)
        if (take(r) == '%' && !take_any(r, "%")) return true;
    return false;
}

/* The size of the integer that the length modifier names; 16 for that of a long double. */
static int take_length(struct reader *r) {
    switch (take_any(r, "hlLqjzZt")) {
    case 0:
        return 4;
    case 'h':
        return take_any(r, "h") ? 1 : 2;
    case 'l':
        return take_any(r, "l") ? 16 : 8;
    case 'L':
    case 'q':
        return 16;
    default:
        return 8;
    }
}

bool format_check_print(const struct call *call, const struct buffer_rule *rule) {
    struct reader r;
    if (!start(&r, call, rule)) return false;
    while (find_conversion(&r)) {
        while (take_any(&r, "-+ #0'I")) continue;
        if (take_any(&r, "*")) next_integer(&r);
        take_number(&r);
        int64_t precision = NO_LIMIT;
        if (take_any(&r, ".")) precision = take_any(&r, "*") ? (int)next_integer(&r) : take_number(&r);
        int length = take_length(&r), conversion = take(&r);
        if (conversion == 's' || conversion == 'S') {
            uint64_t string = next_integer(&r);
            int unit = conversion == 'S' || length >= 8 ? 4 : 1;
            /* A precision counts what is written, which is more than is read of a wide string. */
            if (unit > r.unit && precision >= 0) continue;
            if (!buffer_check(user_of(call), string, string_extent(string, precision, unit), false,
                              TYPE_STRING))
                return false;
        } else if (conversion == 'n') {
            if (!buffer_check(user_of(call), next_integer(&r), MIN(length, 8), true, UNTYPED)) return false;
        } else if (conversion && strchr("diouxXbBcCp", conversion)) {
            next_integer(&r);
        } else if (conversion && strchr("aAeEfFgG", conversion)) {
            skip_real(&r, length == 16);
        } else if (conversion != 'm') {
            break;
        }
    }
    return true;
}

static void skip_set(struct reader *r) {
    take_any(r, "^");
    take_any(r, "]");
    while (peek(r) && take(r) != ']') continue;
}

bool format_check_scan(const struct call *call, const struct buffer_rule *rule, int converted) {
    struct reader r;
    if (!start(&r, call, rule)) return false;
    while (converted > 0 && find_conversion(&r)) {
        bool is_skipped = take_any(&r, "*");
        uint64_t width = take_number(&r), size;
        bool allocates = take_any(&r, "m");
        int length = take_length(&r), conversion = take(&r), unit = length >= 8 ? 4 : 1;
        if (conversion == '[') skip_set(&r);
        if (!conversion || !strchr("diouxXnpeEfFgGcs[", conversion)) break;
        if (is_skipped) continue;
        uint64_t target = next_integer(&r);
        bool is_string = !allocates && strchr("cs[", conversion);
        if (is_string)
            size = conversion == 'c' ? MAX(width, 1) * unit : string_extent(target, NO_LIMIT, unit);
        else if (strchr("eEfFgG", conversion))
            size = length;
        else
            size = allocates || conversion == 'p' ? 8 : MIN(length, 8);
        converted -= conversion != 'n';
        uint32_t view = !is_string ? UNTYPED : conversion == 'c' ? TYPE_BUFFER : TYPE_STRING;
        if (!buffer_check(user_of(call), target, size, true, view)) return false;
    }
    return true;
}
