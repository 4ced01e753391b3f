#include "check/frames.h"

#include "arena.h"
#include "check/code.h"
#include "check/questions.h"
#include "engine/memory.h"
#include "engine/seam.h"
#include "table.h"

/* Offsets in the ucontext_t that a signal handler returns to. */
enum { CONTEXT_RBP = 120, CONTEXT_RSP = 160, CONTEXT_RIP = 168 };

static struct table rules;
static struct frame_rule no_rule = {.cfa_register = NO_REGISTER, .return_register = NO_REGISTER};

static const struct frame_row *row_among(const struct frame_row *rows, size_t size, uint64_t offset) {
    for (const struct frame_row *row = rows; row < rows + size / sizeof *row; row++)
        if (offset - row->pc < (uint64_t)row->size) return row;
    return NULL;
}

/* A function's plan brings its rows along. */
static const struct frame_row *row_at(uint64_t pc) {
    const struct code *code = code_known_at(pc);
    const struct frame_row *row = code ? row_among(code->rows, code->rows_size, pc - code->origin) : NULL;
    if (row) return row;
    struct answer answer = ASK(ASK_FRAME, pc);
    return answer.size ? row_among((const void *)(answer.words + 1), answer.size - 8, pc - answer.words[0])
                       : NULL;
}

static NOINLINE struct frame_rule *learn_rule(uint64_t pc) {
    if (!memory_accessible(pc, 1, PROT_EXEC)) return &no_rule;
    const struct frame_row *row = row_at(pc);
    struct frame_rule *rule = memcpy(arena_allocate(sizeof no_rule, 8), &no_rule, sizeof no_rule);
    if (row)
        *rule = (struct frame_rule){.cfa_register = row->cfa_register,
                                    .cfa_offset = row->cfa_offset,
                                    .cfa_is_indirect = row->cfa_is_indirect,
                                    .is_outermost = row->is_outermost,
                                    .is_signal_frame = row->is_signal_frame,
                                    .rbp_offset = row->rbp_offset,
                                    .rbp_is_saved_from_rbp = row->rbp_is_saved_from_rbp,
                                    .return_register = row->return_register};
    rule->pc = pc;
    table_set(&rules, pc, (uintptr_t)rule);
    return rule;
}

static inline bool is_plain(const struct frame_rule *rule) {
    return (rule->cfa_register == RSP || rule->cfa_register == RBP) && rule->return_register == NO_REGISTER &&
           !(rule->cfa_is_indirect | rule->is_outermost | rule->is_signal_frame |
             rule->rbp_is_saved_from_rbp);
}

static inline struct frame_rule *rule_at(uint64_t pc) {
    static struct frame_rule *recent[4096];
    struct frame_rule **slot = &recent[(pc ^ pc >> 12) % COUNT_OF(recent)];
    if (likely(*slot && (*slot)->pc == pc && pc)) return *slot;
    return *slot = table_pointer(&rules, pc) ?: learn_rule(pc);
}

struct frame_rule *frame_rule_at(uint64_t pc) {
    return rule_at(pc);
}

/* `rule_at` may still point at the rules that are dropped, so these stay, and match no address. */
void frames_forget(uint64_t low, uint64_t high) {
    for (size_t i = 0; rules.entries && i <= rules.mask; i++) {
        struct frame_rule *rule = (struct frame_rule *)(uintptr_t)rules.entries[i].value;
        if (rule && rule->pc - low < high - low) rule->pc = rules.entries[i].value = 0;
    }
}

bool frame_register(const struct frame *frame, int index, uint64_t *value) {
    if (index == RSP || index == RBP || index == FRAME_CFA)
        *value = index == RSP ? frame->sp : index == RBP ? frame->rbp : frame->cfa;
    else if (frame->registers && index < RIP)
        *value = frame->registers[index];
    else
        return false;
    return true;
}

static bool follows_call(uint64_t address) {
    enum { LONGEST_CALL = 7, CALL_DIRECT = 0xe8, GROUP_FIVE = 0xff, CALL_INDIRECT = 2 };
    if (memory_accessible(address - LONGEST_CALL, LONGEST_CALL + 1, PROT_EXEC) <= LONGEST_CALL) return false;
    const uint8_t *end = host(address);
    for (int length = 2; length <= LONGEST_CALL; length++)
        if (end[-length] == GROUP_FIVE && (end[1 - length] >> 3 & 7) == CALL_INDIRECT) return true;
    return end[-5] == CALL_DIRECT;
}

/* With no unwind information, as in musl, the nearest return address must do, or else a frame pointer. */
static NOINLINE uint64_t guess_cfa(uint64_t sp, uint64_t rbp) {
    enum { BYTES_SEARCHED = 512 };
    uint64_t word;
    for (uint64_t slot = sp; slot != rbp && slot - sp < BYTES_SEARCHED && memory_read_word(slot, &word);
         slot += 8)
        if (follows_call(word)) return slot + 8;
    return rbp + 16;
}

ALWAYS_INLINE void find_cfa(struct frame *frame) {
    const struct frame_rule *rule = frame->rule;
    if (likely(frame_register(frame, rule->cfa_register, &frame->cfa))) {
        frame->cfa += rule->cfa_offset;
        if (likely(!rule->cfa_is_indirect) || memory_read_word(frame->cfa, &frame->cfa)) return;
    }
    frame->cfa = guess_cfa(frame->sp, frame->rbp), frame->is_guess = true;
}

struct frame frame_innermost(uint64_t pc, const uint64_t *registers) {
    struct frame frame = {pc, registers[RSP], registers[RBP], 0, registers, rule_at(pc), false};
    find_cfa(&frame);
    return frame;
}

struct frame frame_of_caller(void) {
    struct frame frame = {.sp = cpu->registers[RSP] + 8, .rbp = cpu->registers[RBP]};
    memory_read_word(cpu->registers[RSP], &frame.pc);
    frame.rule = rule_at(--frame.pc);
    find_cfa(&frame);
    return frame;
}

static inline bool leave_signal_frame(struct frame *frame) {
    uint64_t context = frame->sp;
    return memory_read_word(context + CONTEXT_RBP, &frame->rbp) &&
           memory_read_word(context + CONTEXT_RSP, &frame->sp) &&
           memory_read_word(context + CONTEXT_RIP, &frame->pc);
}

ALWAYS_INLINE bool leave_frame(struct frame *frame) {
    const struct frame_rule *rule = frame->rule;
    uint64_t return_address;
    if (unlikely(rule->return_register != NO_REGISTER)) {
        if (!frame_register(frame, rule->return_register, &return_address)) return false;
    } else if (frame->cfa <= frame->sp || !memory_read_word(frame->cfa - 8, &return_address)) {
        return false;
    }
    if (unlikely(rule->cfa_register == NO_REGISTER)) {
        if (!memory_accessible(return_address, 1, PROT_EXEC)) return false;
        if (frame->cfa == frame->rbp + 16) memory_read_word(frame->rbp, &frame->rbp);
    } else if (rule->rbp_is_saved_from_rbp) {
        memory_read_word(frame->rbp + rule->rbp_offset, &frame->rbp);
    } else if (rule->rbp_offset) {
        memory_read_word(frame->cfa + rule->rbp_offset, &frame->rbp);
    }
    frame->sp = frame->cfa;
    frame->pc = return_address - 1;
    return return_address > 1;
}

ALWAYS_INLINE bool step(struct frame *frame) {
    struct frame_rule *callee = frame->rule;
    if (callee->is_outermost) return false;
    if (!(unlikely(callee->is_signal_frame) ? leave_signal_frame(frame) : leave_frame(frame))) return false;
    frame->registers = NULL;
    frame->rule = rule_at(frame->pc);
    find_cfa(frame);
    return true;
}

bool frame_step(struct frame *frame) { return step(frame); }

/* Each stack is its length, then its addresses. Its id is where its addresses start. */
static uint64_t *pool;
static size_t pool_size;
static struct table stack_ids;

static void append(uint64_t word) {
    pool = grown(pool, pool_size, sizeof *pool);
    pool[pool_size++] = word;
}

static inline uint32_t intern(const uint64_t *addresses, size_t count, uint64_t hash) {
    uint32_t id = table_get(&stack_ids, hash);
    if (likely(id) || pool_size > UINT32_MAX / 2) return id;
    append(count);
    table_set(&stack_ids, hash, id = pool_size);
    for (size_t i = 0; i < count; i++) append(addresses[i]);
    return id;
}

/* Steps as `step` does, while the frames are plain. Looking each return address up would make every step wait
 * for the last one's loads, so a rule remembers its last caller's. */
ALWAYS_INLINE size_t walk_plainly(struct frame *frame, uint64_t *addresses, size_t most) {
    uint64_t sp = frame->sp, rbp = frame->rbp, cfa = frame->cfa, pc = frame->pc;
    struct frame_rule *rule = frame->rule;
    size_t count = 0;
    if (!is_plain(rule)) return 0;
    while (count < most && cfa > sp && cfa < GUEST_LIMIT && cfa % 8 == 0 &&
           page_table[(cfa - 8) / PAGE] & PROT_READ) {
        uint64_t caller_pc = load_word(host(cfa - 8)) - 1, caller_rbp = rbp;
        struct frame_rule *caller = rule->last_caller;
        if (unlikely(caller_pc + 1 <= 1)) break;
        if (unlikely(!caller || caller->pc != caller_pc)) {
            if (!is_plain(caller = rule_at(caller_pc))) break;
            rule->last_caller = caller;
        }
        if (rule->rbp_offset) memory_read_word(cfa + rule->rbp_offset, &caller_rbp);
        rule = caller, sp = cfa, rbp = caller_rbp, addresses[count++] = pc = caller_pc;
        cfa = (rule->cfa_register == RSP ? sp : rbp) + rule->cfa_offset;
    }
    if (count) *frame = (struct frame){pc, sp, rbp, cfa, NULL, rule, frame->is_guess};
    return count;
}

uint32_t stack_intern(uint64_t first, struct frame frame, int depth) {
    uint64_t addresses[MAX_STACK_DEPTH + 1], hash = mix(0, first);
    size_t count = 0;
    if (first) addresses[count++] = first;
    size_t end = count + depth;
    do {
        addresses[count++] = frame.pc;
        count += walk_plainly(&frame, addresses + count, end - count);
    } while (count < end && frame_step(&frame));
    for (size_t i = !!first; i < count; i++) hash = mix(hash, addresses[i]);
    return intern(addresses, count, hash);
}

uint32_t stack_intern_whole(uint64_t first, struct frame frame) {
    /* Signal frames can be forged into a circle. */
    enum { MOST_DISTINCT = 1 << 12, MOST_FRAMES = 1 << 22 };
    static uint64_t addresses[MOST_DISTINCT];
    struct table seen = {0};
    uint64_t hash = mix(0, first);
    size_t count = 0, frames = 0;
    if (first) addresses[count++] = first;
    do {
        if (count >= MAX_STACK_DEPTH && table_get(&seen, frame.pc)) continue;
        if (count >= MAX_STACK_DEPTH) table_set(&seen, frame.pc, true);
        hash = mix(hash, addresses[count++] = frame.pc);
    } while (count < MOST_DISTINCT && ++frames < MOST_FRAMES && step(&frame));
    table_deinit(&seen);
    return intern(addresses, count, hash);
}

const uint64_t *stack_addresses(uint32_t id, size_t *count) {
    *count = id && id < pool_size ? MIN(pool[id - 1], pool_size - id) : 0;
    return *count ? pool + id : NULL;
}
