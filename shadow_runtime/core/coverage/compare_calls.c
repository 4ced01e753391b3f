#include "coverage/compare_calls.h"

#include "calls/buffers.h"
#include "coverage/comparisons.h"
#include "coverage/coverage.h"
#include "engine/memory.h"
#include "table.h"

enum { LONGEST_HAYSTACK = 4096, IS_WATCHED = 1 << 16 };

static struct table flags_by_name;

struct manner {
    enum compare_flags flags;
    int unit;
};

/* `limit` is in characters, and `most` in bytes. Text includes its terminator. */
static struct operand operand_at(uint64_t address, uint64_t limit, uint64_t most, struct manner manner) {
    uint64_t size = memory_accessible(address, MIN(limit, most / manner.unit) * manner.unit, PROT_READ);
    if (size && manner.flags & COMPARES_TEXT)
        size = MIN(memory_string_length(address, size, manner.unit) + manner.unit, size);
    return (struct operand){size ? host(address) : "", size};
}

static struct operand without_terminator(struct operand text, struct manner manner) {
    size_t unit = manner.unit;
    if (manner.flags & COMPARES_TEXT && text.size >= unit &&
        !memcmp(text.bytes + text.size - unit, "\0\0\0", unit))
        text.size -= unit;
    return text;
}

static uint8_t lowered(uint8_t byte) { return byte - 'A' + 0u < 26 ? byte | ' ' : byte; }

static int points_at(const uint8_t *a, const uint8_t *b, struct manner manner) {
    return points_for(manner.flags & COMPARES_CASELESS ? lowered(*a) ^ lowered(*b) : *a ^ *b);
}

static int points_side_by_side(struct operand left, struct operand right, struct manner manner) {
    int points = 0;
    for (size_t at = 0; at < MIN(left.size, right.size); at++)
        points += points_at(left.bytes + at, right.bytes + at, manner);
    return points;
}

/* Narrows the haystack to where most of the needle's start is, and gives the points for that. */
static int seek(struct operand *haystack, struct operand needle, struct manner manner) {
    size_t best = 0, best_start = 0;
    for (size_t start = 0; best < needle.size * POINTS_FOR_A_BYTE && start < haystack->size;
         start += manner.unit) {
        size_t points = 0, most = MIN(needle.size, haystack->size - start);
        for (size_t at = 0; at < most && points == at * POINTS_FOR_A_BYTE; at++)
            points += points_at(haystack->bytes + start + at, needle.bytes + at, manner);
        if (points > best) best = points, best_start = start;
    }
    *haystack = (struct operand){haystack->bytes + best_start, MIN(needle.size, haystack->size - best_start)};
    return best;
}

/* Zero unless it is in the read-only data of the program or of one of its own libraries. */
static uint64_t constant_place(uint64_t address) {
    bool is_constant = memory_accessible(address, 1, PROT_READ) && !memory_accessible(address, 1, PROT_WRITE);
    return is_constant ? coverage_place(address) : 0;
}

/* Each constant has its own score, as one call may try a whole table of keywords. It also shows that a call
 * in the C++ library, as in `string::compare`, is made for the program. */
static void compare(uint64_t place, const uint64_t addresses[2], const uint64_t limits[2],
                    struct manner manner) {
    uint64_t constant = constant_place(addresses[1]) ?: constant_place(addresses[0]);
    if (!place && !constant) return;
    bool seeks = manner.flags & COMPARES_ANYWHERE;
    struct operand left =
        operand_at(addresses[0], limits[0], seeks ? LONGEST_HAYSTACK : LONGEST_OPERAND, manner);
    struct operand right = operand_at(addresses[1], limits[1], LONGEST_OPERAND, manner);
    if (!left.size || !right.size) return;
    int points = seeks ? seek(&left, without_terminator(right, manner), manner)
                       : points_side_by_side(left, right, manner);
    uint8_t *score = comparison_score(place, constant);
    if (comparison_use == COMPARISONS_SCORED)
        raise_score(score, points);
    else
        comparison_log(score, without_terminator(left, manner), without_terminator(right, manner));
}

void compare_buffers(uint64_t place, uint64_t left, uint64_t right, uint64_t size) {
    compare(place, (uint64_t[]){left, right}, (uint64_t[]){size, size}, (struct manner){0, 1});
}

static void note_call(uint64_t flags, uint64_t unit) {
    const uint64_t *r = cpu->registers;
    uint64_t caller, limit = flags & COMPARES_WHOLE ? (uint64_t)NO_LIMIT : r[RDX];
    if (!memory_read_word(r[RSP], &caller)) return;
    uint64_t place = constant_place(caller);
    struct manner manner = {flags, unit};
    if (flags & COMPARES_ANYWHERE && !(flags & COMPARES_TEXT))
        compare(place, (uint64_t[]){r[RDI], r[RDX]}, (uint64_t[]){r[RSI], r[RCX]}, manner);
    else
        compare(place, (uint64_t[]){r[RDI], r[RSI]}, (uint64_t[]){limit, limit}, manner);
}

void compare_calls_watch(uint64_t name, enum compare_flags flags) {
    table_set(&flags_by_name, name, flags | IS_WATCHED);
}

void compare_calls_translate(uint64_t address) {
    const struct hook *hook = hook_at(address);
    uint64_t flags = hook && hook->kind == HOOK_CONTRACT ? table_get(&flags_by_name, hook->name) : 0;
    if (flags)
        IR_CALL(note_call, READS_REGISTERS, ir_constant(flags & ~IS_WATCHED),
                ir_constant(hook->contract.unit));
}
