#include "requests/forbidden.h"

#include "check/code.h"
#include "check/custom.h"
#include "check/examine.h"
#include "check/excuses.h"
#include "requests/marks.h"
#include "requests/state.h"

enum { WIDEST_GAP = 256 };

static struct {
    uint64_t address, object;
    uint32_t type;
} expected;

void forbidden_expect(const struct suspect *s) {
    expected.address = s->address, expected.object = s->object.low, expected.type = s->type;
}

static struct block nearest_object(uint64_t address) {
    for (uint64_t gap = 0; gap <= WIDEST_GAP; gap++) {
        struct block before = custom_find(address - gap), after = custom_find(address + gap);
        if (before.record || after.record) return before.record ? before : after;
    }
    return (struct block){0};
}

bool forbidden_is_judging;

static bool is_judged_finding(struct suspect *s) {
    forbidden_is_judging = true;
    int64_t group = suspect_judge(s);
    forbidden_is_judging = false;
    return group >= 0;
}

static bool is_finding(struct suspect *s, uint64_t first) {
    struct block block = custom_find(first);
    if (expected.address == s->address && custom_find(expected.object).record)
        block = custom_find(expected.object), s->type = expected.type;
    expected.address = 0;
    if (!block.record) block = nearest_object(first);
    s->problem = FORBIDDEN_ACCESS, s->root = s->address, s->low = first, s->high = first + 1;
    if (!block.record) {
        object_find(first, false, (struct place){s->here, s->here != 0, false}, &s->object);
        return is_judged_finding(s);
    }
    object_from_block(block, &s->object);
    s->object.storage = STORAGE_CUSTOM;
    if (first - block.address >= block.record->meta.size)
        s->low = s->high = 0; /* it is told as an overflow */
    else if (block.record->meta.is_freed)
        s->problem = USE_AFTER_FREE, s->low = s->object.low, s->high = s->object.high;
    return is_judged_finding(s);
}

bool forbidden_check_buffer(struct user user, uint64_t address, uint64_t size, bool is_write) {
    if (address >= GUEST_LIMIT) return true;
    uint64_t end = address + MIN(size, GUEST_LIMIT), first = marks_first_forbidden(address, end);
    if (first == end || marks_open_new_stack(first) || suspects_are_muted()) return true;
    struct suspect s = {.pc = user.pc,
                        .here = user.here,
                        .name = user.name,
                        .address = address,
                        .size = size,
                        .is_write = is_write};
    return !is_finding(&s, first);
}

static NOINLINE void judge(uint64_t pc, uint64_t details, uint64_t address, uint32_t bits) {
    int size = details & UINT8_MAX;
    uint64_t first = address + __builtin_ctz(bits);
    struct suspect s = {
        .pc = pc, .here = pc, .address = address, .size = size, .is_write = details & ACCESS_WRITES};
    if (marks_open_new_stack(first)) return;
    bool is_partial = !s.is_write && size >= 4 && address % size == 0 && __builtin_popcount(bits) < size;
    if (is_partial && applies(RULE_WIDENED_READ)) return excuse_count(rule_applied, &s);
    if (details & ACCESS_IN_RUNTIME && suspects_are_muted()) return;
    is_finding(&s, first);
    stop_if_asked(pc);
}

static void check(uint64_t access, uint64_t address) {
    uint64_t details = access >> ACCESS_SIZE_SHIFT;
    uint32_t bits = marks_forbidden_bits(address, details & UINT8_MAX);
    if (unlikely(bits)) judge(access & (GUEST_LIMIT - 1), details, address, bits);
}

void forbidden_translate_access(const struct instruction *instruction, ir_value address, int size,
                                bool is_write) {
    if (!marks_are_used || !looks_for(FORBIDDEN_ACCESS)) return;
    bool is_in_runtime = code_at(instruction->address)->mode == CODE_RUNTIME;
    /* libc reads strings a vector at a time, and the portable engine shows a vector as two halves. */
    if (instruction->is_vector && !is_write && (is_in_runtime || !seam_is_direct)) return;
    uint64_t details =
        MIN(size, 32) | (is_write ? ACCESS_WRITES : 0) | (is_in_runtime ? ACCESS_IN_RUNTIME : 0);
    ir_value page = ir_and_constant(ir_shift_right(address, __builtin_ctz(PAGE)), MARKED_PAGE_COUNT - 1);
    ir_call_if(ir_load(ir_add_constant(page, (uintptr_t)marked_pages), 0, 1), NOT_EQUAL, ir_constant(0),
               check, instruction->address | details << ACCESS_SIZE_SHIFT, address);
}

static void leave_frames(uint64_t kept) { marks_leave_frames(cpu->registers[RSP] - kept); }

/* Calls and returns are not paired, so any branch may be the first after a frame has ended. */
void forbidden_translate_branch(const struct instruction *instruction) {
    if (!stack_marks_are_used || instruction->branch == NOT_A_BRANCH) return;
    enum { CALL = 0xe8 };
    bool ends_red_zone =
        instruction->branch == RETURN || *(const uint8_t *)host(instruction->address) == CALL;
    uint64_t kept = ends_red_zone ? 0 : RED_ZONE;
    ir_call_if(ir_add_constant(ir_register(RSP), -kept), ABOVE,
               ir_load(ir_constant((uintptr_t)&lowest_stack_mark), 0, 8), leave_frames, kept, NULL);
}
