#include "calls/buffers.h"

#include "calls/overlaps.h"
#include "calls/returns.h"
#include "check/code.h"
#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/escapes.h"
#include "check/examine.h"
#include "check/excuses.h"
#include "check/literals.h"
#include "requests/forbidden.h"
#include "requests/marks.h"
#include "uninit/calls.h"

/* A static C library gives all of a thread's variables their first values with one call. */
static bool sets_up_thread(const struct suspect *s) {
    bool is_thread_local = s->object.storage == STORAGE_GLOBAL && s->object.frame_offset;
    return is_thread_local && s->is_write && !s->here && code_at(frame_of_caller().pc)->mode == CODE_RUNTIME;
}

static enum problem examine_buffer(struct suspect *s, bool may_recall) {
    struct object *object = &s->object;
    struct place place = {s->here, s->here != 0, may_recall};
    const struct pointer_origin *origin =
        may_be_noted(s->address) && !s->here ? origin_of_argument(s->pc, s->address) : NULL;
    if (likely(!take_origin(origin, place, s))) object_find(s->address, false, place, object);
    if (unlikely(object->storage == STORAGE_LITERAL) && s->size > object->high - s->address)
        literal_settle(object);
    s->low = object->low, s->high = object->high;
    if (object->storage == STORAGE_UNKNOWN) return examine_address(s->address, s->size, s);
    if (object->storage == STORAGE_DEAD_STACK) return USE_AFTER_RETURN;
    if (unlikely(is_out_of_scope(object))) return USE_AFTER_SCOPE;
    if (unlikely(object->storage == STORAGE_CUSTOM) && s->size > object->high - s->address &&
        s->type != TYPE_STRING && custom_is_whole_arena(s->address, s->size, place) &&
        applies(RULE_WHOLE_ARENA))
        return NO_PROBLEM;
    if (object->record && object->record->meta.is_freed) return USE_AFTER_FREE;
    if (s->address - s->low > s->high - s->low || s->size > s->high - s->address)
        return sets_up_thread(s) ? NO_PROBLEM : OUT_OF_BOUNDS;
    if (!s->type || is_bytes(object->type) || !looks_for(SUBOBJECT_OVERFLOW)) return NO_PROBLEM;
    struct layout layout =
        layout_find(object->type, object->record, s->address - object->low, false, s->type);
    if (layout.rule == RULE_TRAILING_ARRAY) type_fix_tail(object, s->address, s->type, &layout);
    if (layout.flags & LAYOUT_IS_LEADING) {
        if (!s->is_write) return NO_PROBLEM;
        s->flags = SITE_MAY_VIEW_BYTES;
    }
    narrow_to_layout(s, layout);
    return s->size <= s->high - s->address ? NO_PROBLEM : SUBOBJECT_OVERFLOW;
}

/* The commonest case: it lies in a live block, whose members do not matter. */
ALWAYS_INLINE bool is_in_plain_block(uint64_t address, uint64_t size, uint32_t view) {
    if (!in_heap(address) || custom_is_used) return false;
    struct block block = heap_find(address);
    if (!block.record) return false;
    union meta meta = block.record->meta;
    uint64_t offset = address - block.address;
    return !meta.is_freed && offset < meta.size && size <= meta.size - offset &&
           (!view || is_bytes(meta.type));
}

ALWAYS_INLINE bool is_in_bounds(struct user user, uint64_t address, uint64_t size, bool is_write,
                                uint32_t view) {
    if (!size) return true;
    counters[BOUNDS_CHECKS]++;
    if (may_be_noted(address)) origins_count_look();
    if (is_write) origins_see_write(address, size);
    if (!may_be_noted(address) && is_in_plain_block(address, size, view)) return true;
    struct suspect s;
    s.here = user.here, s.root = s.address = address, s.size = size, s.type = view, s.is_write = is_write;
    s.pc = user.pc, rule_applied = NO_RULE;
    if (likely(!examine_buffer(&s, true))) {
        if (unlikely(rule_applied)) excuse_count(rule_applied, &s);
        return true;
    }
    s.name = user.name, s.flags = 0, s.root = address, s.type = view;
    return !(s.problem = examine_buffer(&s, false)) || suspects_are_muted() || suspect_judge(&s) < 0;
}

/* Out of line, `user` is copied through memory in pieces of two sizes, which stalls the processor. */
inline __attribute__((always_inline)) bool buffer_check(struct user user, uint64_t address, uint64_t size,
                                                        bool is_write, uint32_t view) {
    return is_in_bounds(user, address, size, is_write, view) &&
           (likely(!marks_are_used) || forbidden_check_buffer(user, address, size, is_write)) &&
           (!uninit_is_on() || is_write || view != TYPE_STRING || uninit_check_string(user, address, size));
}

uint64_t string_extent(uint64_t address, uint64_t limit, int unit) {
    uint64_t most = limit > GUEST_LIMIT ? GUEST_LIMIT : limit * unit;
    return MIN(memory_string_length(address, most, unit) + unit, most);
}

static uint32_t character_at(uint64_t address, int unit) {
    uint32_t character = 0;
    if (memory_accessible(address, unit, PROT_READ) != (uint64_t)unit) return 0;
    if (unit == 1) return *(const uint8_t *)host(address);
    memcpy(&character, host(address), sizeof character);
    return character;
}

static uint32_t lowered(uint32_t character) { return character - 'A' < 26 ? character | ' ' : character; }

/* How many of eight bytes come before the first that differs or is NUL. */
static unsigned same_text(const uint8_t *a, const uint8_t *b) {
    const uint64_t ones = UINT64_MAX / 0xff, word = load_word(a);
    uint64_t stops = (word ^ load_word(b)) | ((word - ones) & ~word & ones << 7);
    return stops ? __builtin_ctzll(stops) / 8 : 8;
}

static uint64_t compared_extent(uint64_t left, uint64_t right, uint64_t limit, int unit, bool ignores_case) {
    uint64_t size = 0;
    while (limit) {
        uint64_t chunk = MIN(PAGE - (left + size) % PAGE, PAGE - (right + size) % PAGE);
        if (unit == 1 && memory_accessible(left + size, 1, PROT_READ) &&
            memory_accessible(right + size, 1, PROT_READ)) {
            const uint8_t *a = host(left), *b = host(right);
            for (; chunk > 8 && limit > 8; size += 8, chunk -= 8, limit -= 8) {
                unsigned same = same_text(a + size, b + size);
                if (same == 8) continue;
                if (!ignores_case) return size + same + 1;
                break;
            }
            for (; chunk > 1 && limit > 1 && a[size] && a[size] == b[size]; size++) chunk--, limit--;
        }
        uint32_t one = character_at(left + size, unit), other = character_at(right + size, unit);
        bool is_last = !one || (ignores_case ? lowered(one) != lowered(other) : one != other);
        size += unit, limit--;
        if (is_last) break;
    }
    return size;
}

static uint64_t searched_extent(uint64_t address, uint32_t wanted, uint64_t limit, bool is_string, int unit) {
    enum { CHUNK = 256 };
    uint64_t size = 0, most = limit > GUEST_LIMIT ? GUEST_LIMIT : limit * unit;
    while (size < most) {
        uint64_t at = address + size, chunk = memory_accessible(at, MIN(most - size, CHUNK), PROT_READ);
        if (chunk < (uint64_t)unit) return size + unit;
        if (unit == 1) {
            const uint8_t *start = host(at), *found = memchr(start, wanted, chunk);
            if (is_string) found = memchr(start, 0, found ? (uint64_t)(found - start) : chunk) ?: found;
            if (found) return size + (found - start) + 1;
            size += chunk;
        } else {
            uint32_t character = character_at(at, unit);
            size += unit;
            if (character == wanted || (is_string && !character)) break;
        }
    }
    return size;
}

static uint64_t product(uint64_t a, uint64_t b) { return __builtin_mul_overflow(a, b, &a) ? UINT64_MAX : a; }

static uint64_t measure(const struct call *call, const struct buffer_rule *rule, uint64_t result) {
    int unit = call->hook->contract.unit;
    uint64_t pointer = call_argument(call, rule->pointer), other = call_argument(call, rule->other);
    uint64_t limit = rule->limit == NO_ARGUMENT ? (uint64_t)NO_LIMIT : call_argument(call, rule->limit);
    switch (rule->measure) {
    case MEASURE_COUNT:
        return product(limit, rule->other == NO_ARGUMENT ? (uint64_t)unit : other);
    case MEASURE_INT:
        return (uint64_t)MAX((int)limit, 0) * unit;
    case MEASURE_STRING:
        return string_extent(pointer, limit, unit);
    case MEASURE_COPY:
        return string_extent(other, limit, unit);
    case MEASURE_APPEND:
        return string_extent(pointer, NO_LIMIT, unit) +
               memory_string_length(other, product(limit, unit), unit);
    case MEASURE_COMPARE:
    case MEASURE_CASELESS:
        return compared_extent(pointer, other, limit, unit, rule->measure == MEASURE_CASELESS);
    case MEASURE_SEARCH:
        return searched_extent(pointer, other, limit, rule->limit == NO_ARGUMENT, unit);
    case MEASURE_RESULT:
        return (int)result < 0 ? 0 : MIN((uint64_t)(int)result + 1, limit) * unit;
    case MEASURE_FOUND:
        return result ? result - pointer + unit : string_extent(pointer, NO_LIMIT, unit);
    default:
        return result ? string_extent(pointer, NO_LIMIT, unit) : 0;
    }
}

/* How much sprintf writes is known only on its return, and where its pointer came from only before. */
static bool check_stray_start(const struct call *call, const struct buffer_rule *rule) {
    uint64_t pointer = call_argument(call, rule->pointer);
    bool may_write_nothing = rule->limit != NO_ARGUMENT && !call_argument(call, rule->limit);
    return !may_be_noted(pointer) || may_write_nothing ||
           buffer_check(user_of(call), pointer, call->hook->contract.unit, true, UNTYPED);
}

/* Stops at the first finding, as one bad call is one bug. Leaves the buffers' sizes. */
static bool check_buffers(const struct call *call, bool has_returned, uint64_t result, uint64_t sizes[3]) {
    const struct buffer_rule *rules = call->hook->contract.buffers;
    for (int i = 0; i < 3 && rules[i].measure; i++) {
        const struct buffer_rule *rule = &rules[i];
        if (rule->measure == MEASURE_RESULT && !has_returned && !check_stray_start(call, rule)) return false;
        if ((rule->measure >= MEASURE_SCAN) != has_returned) continue;
        if (rule->measure == MEASURE_FORMAT || rule->measure == MEASURE_SCAN) {
            if (!(has_returned ? format_check_scan(call, rule, result) : format_check_print(call, rule)))
                return false;
            continue;
        }
        uint64_t size = sizes[i] =
            i && rule->measure == MEASURE_COMPARE ? sizes[0] : measure(call, rule, result);
        if (!buffer_check(user_of(call), call_argument(call, rule->pointer), size, rule->is_write,
                          rule->is_text ? TYPE_STRING : TYPE_BUFFER))
            return false;
        if (uninit_is_on() && !uninit_check_memory(call, rule, size)) return false;
    }
    return true;
}

bool contract_enter(const struct call *call) {
    const struct contract *contract = &call->hook->contract;
    uint64_t sizes[3] = {0};
    /* A function that jumps to another as its last act has not been called again. */
    static struct call failed;
    if (call->hook == failed.hook || call->sp != failed.sp || call->return_address != failed.return_address)
        suspects_unmute_call(call->sp);
    bool fits = check_buffers(call, false, 0, sizes);
    if (!fits || (contract->overlap && !overlap_check(call, sizes[0], sizes[1]))) {
        stop_if_asked(call->hook->address);
        if (fits && contract->routine && routine_run(call, sizes[0])) return true;
        suspects_mute_call();
        failed = *call;
        return false;
    }
    if (contract->buffers[0].measure >= MEASURE_SCAN) returns_await(call);
    return contract->routine && routine_run(call, sizes[0]);
}

void contract_leave(const struct call *call, uint64_t result) {
    check_buffers(call, true, result, (uint64_t[3]){0});
}
