#include "requests/marks.h"

#include "check/custom.h"
#include "engine/seam.h"
#include "requests/spans.h"
#include "requests/state.h"

enum { LINE = 64, LINE_COUNT = 1 << 15, MOST_LINES_DROPPED = 1024, WIDEST_ACCESS = 32 };

uint8_t marked_pages[MARKED_PAGE_COUNT];
uint64_t lowest_stack_mark = UINT64_MAX;
bool marks_are_used, stack_marks_are_used;

/* The tree is too slow to ask at each access. */
static struct line { uint64_t tag, forbidden; } lines[LINE_COUNT];
static uint64_t generation = 1;

static uint64_t tag_of(uint64_t line) { return line + generation * (GUEST_LIMIT / LINE); }

static void drop_lines(uint64_t low, uint64_t high) {
    if (high - low > MOST_LINES_DROPPED * LINE) return (void)generation++;
    for (uint64_t line = low / LINE; line * LINE < high; line++) lines[line % LINE_COUNT].tag = 0;
}

static void find_lowest_stack_mark(void) {
    lowest_stack_mark = spans_first(known(FORBIDDEN_ON_STACK), 0, UINT64_MAX);
}

void marks_forget_cache(void) { generation++, find_lowest_stack_mark(); }

static uint64_t bits_of_line(uint64_t line) {
    struct line *cached = &lines[line % LINE_COUNT];
    if (likely(cached->tag == tag_of(line))) return cached->forbidden;
    uint64_t at = line * LINE, end = at + LINE, bits = 0;
    while ((at = marks_first_forbidden(at, end)) < end) {
        uint64_t count = MIN(ranges_find(known(FORBIDDEN), at)->high, end) - at;
        bits |= UINT64_MAX >> (LINE - count) << at % LINE;
        at += count;
    }
    *cached = (struct line){tag_of(line), bits};
    return bits;
}

uint32_t marks_forbidden_bits(uint64_t address, int size) {
    if (address >= GUEST_LIMIT - LINE) return 0;
    int offset = address % LINE;
    uint64_t bits = bits_of_line(address / LINE) >> offset;
    if (offset + size > LINE) bits |= bits_of_line(address / LINE + 1) << (LINE - offset);
    return bits & ((UINT64_C(1) << size) - 1);
}

uint64_t marks_first_forbidden(uint64_t low, uint64_t high) {
    return spans_first(known(FORBIDDEN), low, high);
}

static void remove_from(enum request_set set, uint64_t low, uint64_t high) {
    if (ranges_overlapping(known(set), low, high)) spans_remove(changed(set), low, high);
}

static struct range current_stack(void) {
    enum { GUESSED_REACH = 1 << 16 };
    uint64_t sp = cpu->registers[RSP];
    const struct range *registered = ranges_find(known(STACKS), sp);
    if (registered) return *registered;
    if (stack_low <= sp && sp <= stack_high) return (struct range){.low = stack_low, .high = stack_high};
    return (struct range){.low = sp - MIN(sp, GUESSED_REACH), .high = sp + GUESSED_REACH};
}

struct range live_block_at(uint64_t address) {
    struct block block = in_heap(address) ? heap_find(address) : (struct block){0};
    if (!block.record || block.record->meta.is_freed) return (struct range){0};
    return (struct range){.low = block.address, .high = block.address + block.record->meta.size};
}

void marks_forbid(uint64_t low, uint64_t high, uint64_t inside) {
    if (low >= high) return;
    remove_from(OPENED, low, high);
    struct range bounds = in_heap(inside) ? live_block_at(inside) : (struct range){.high = HEAP_START};
    low = MAX(low, bounds.low), high = MIN(high, bounds.high);
    if (low >= high) return;
    spans_add(changed(FORBIDDEN), low, high);
    drop_lines(low, high);
    marks_are_used = true;
    uint64_t first = (MAX(low, WIDEST_ACCESS) - WIDEST_ACCESS) / PAGE;
    for (uint64_t page = first; page * PAGE < high && page - first < MARKED_PAGE_COUNT; page++)
        marked_pages[page % MARKED_PAGE_COUNT] = 1;

    if (low < cpu->registers[RSP] - RED_ZONE || high > current_stack().high) return;
    spans_add(changed(FORBIDDEN_ON_STACK), low, high);
    stack_marks_are_used = true, lowest_stack_mark = MIN(lowest_stack_mark, low);
}

static void permit(uint64_t low, uint64_t high) {
    if (!ranges_overlapping(known(FORBIDDEN), low, high)) return;
    spans_remove(changed(FORBIDDEN), low, high);
    drop_lines(low, high);
    if (lowest_stack_mark < high) remove_from(FORBIDDEN_ON_STACK, low, high), find_lowest_stack_mark();
}

void marks_clear(uint64_t low, uint64_t high) {
    if (low < high) permit(low, high), remove_from(OPENED, low, high);
}

/* Whether the range could be an overflow or a use after free, were it not opened. */
static bool is_outside_objects(uint64_t low, uint64_t high) {
    if (!custom_is_used) {
        struct range block = live_block_at(low);
        return in_heap(low) && (low < block.low || high > block.high);
    }
    struct block object = custom_find(low);
    return !object.record || high > object.address + object.record->meta.size;
}

void marks_open(uint64_t low, uint64_t high) {
    if (low >= high) return;
    permit(low, high);
    if (is_outside_objects(low, high)) spans_add(changed(OPENED), low, high);
}

bool marks_open_new_stack(uint64_t address) {
    struct range span = *ranges_find(known(FORBIDDEN), address);
    uint64_t sp = cpu->registers[RSP];
    if (span.low >= sp || span.high <= sp - RED_ZONE || ranges_find(known(FORBIDDEN_ON_STACK), address))
        return false;
    return permit(span.low, span.high), true;
}

void marks_leave_frames(uint64_t address) {
    uint64_t low = current_stack().low;
    for (const struct range *span;
         low < address && (span = ranges_overlapping(known(FORBIDDEN_ON_STACK), low, address));)
        permit(span->low, MIN(span->high, address));
}
