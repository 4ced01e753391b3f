/* Follows any SSE or AVX instruction by running it several times, with different guesses at the unset bits.
 * The bits of the result that vary are unset.
 *
 * That is exact for shuffles and logic. For arithmetic it may overlook a bit, but it never accuses one. */
#include "uninit/vectors.h"

#include "engine/decode.h"
#include "engine/memory.h"
#include "engine/trial.h"

enum { RM = TRIAL_VECTORS };

/* What the guesses fill unset bits with: in the operand that the ModRM byte gives second, and in the others.
 * After these comes one that copies the opposite operand, as only that makes a test for equality succeed. */
#define EACH_BYTE(byte) (UINT64_MAX / 0xff * (byte))
static const uint64_t guesses[][2] = {
    {0, 0},
    {UINT64_MAX, UINT64_MAX},
    {0, UINT64_MAX},
    {UINT64_MAX, 0},
    {EACH_BYTE(0x7f), EACH_BYTE(0x80)},
    {EACH_BYTE(0x80), EACH_BYTE(0x7f)},
    {0xc35a41e7c0b26d19, 0xfe96b2d4fe1c8b63},
};
enum { TRIAL_COUNT = COUNT_OF(guesses) + 1 };

struct setup {
    struct encoding encoding;
    /* The guest's register in each of the trial's. Only xmm0 may be an implicit operand, so it stays. */
    int guest[TRIAL_VECTORS], count;
    /* For each of those, and then for an operand in memory or in a general register. */
    struct vector_bits bits[TRIAL_VECTORS + 1];
    uint8_t values[TRIAL_VECTORS + 1][YMM_SIZE];
    int second;
};

static bool is_vector(enum operand role) { return within(role, XMM_IN, XMM_BOTH); }

static int place(struct setup *s, int number, bool is_read) {
    int index = 0;
    while (index < s->count && s->guest[index] != number) index++;
    if (index == s->count) s->guest[s->count++] = number;
    if (is_read) s->bits[index] = vector_read(number), memcpy(s->values[index], fpu_vector(number), YMM_SIZE);
    return index;
}

static void set_up(const struct step *step, struct setup *s) {
    const struct encoding *e = &step->encoding;
    struct form form = step->form;
    struct location source = step->inputs[0];
    place(s, 0, form.kind == READS_XMM0);
    if (is_vector(form.reg)) s->encoding.reg = place(s, e->reg, form.reg != XMM_OUT);
    if (is_vector(form.vex)) s->encoding.vex_register = place(s, e->vex_register, form.vex != XMM_OUT);
    if (is_vector(form.rm) && !e->has_memory)
        s->second = s->encoding.rm = place(s, e->rm, form.rm != XMM_OUT);
    if (form.kind == READS_FOURTH) s->encoding.immediate = place(s, e->immediate >> 4, true) << 4;
    if (source.kind == NOWHERE) return;
    s->bits[RM] = vector_read_rm(step);
    memcpy(s->values[RM],
           is_memory(source) ? host(location_address(step, source)) : &cpu->registers[source.index],
           source.size);
}

static void guess(const struct setup *s, int index, int number, uint8_t *to) {
    bool is_second = index == s->second;
    int opposite = !is_second ? s->second : s->encoding.is_vex ? s->encoding.vex_register : s->encoding.reg;
    for (int at = 0; at < YMM_SIZE; at += 8) {
        uint64_t unset = load_word(s->bits[index].unset + at);
        uint64_t filler = number < TRIAL_COUNT - 1 ? guesses[number][!is_second]
                                                   : load_word(s->values[opposite % (RM + 1)] + at);
        uint64_t word = (load_word(s->values[index] + at) & ~unset) | (filler & unset);
        memcpy(to + at, &word, 8);
    }
}

static void run(const struct step *step, const struct setup *s, struct trial_state states[TRIAL_COUNT]) {
    for (int number = 0; number < TRIAL_COUNT; number++) {
        struct trial_state *state = &states[number];
        for (int index = 0; index < s->count; index++) guess(s, index, number, state->vectors[index]);
        guess(s, RM, number, state->memory);
        state->general = load_word(state->memory), state->rax = cpu->registers[RAX],
        state->rdx = cpu->registers[RDX];
    }
    trial_run(trial_prepare(&s->encoding, step->form), states, TRIAL_COUNT);
}

static uint64_t variation(const struct trial_state states[TRIAL_COUNT], size_t offset) {
    uint64_t first = load_word((const char *)states + offset), varied = 0;
    for (int number = 1; number < TRIAL_COUNT; number++)
        varied |= first ^ load_word((const char *)&states[number] + offset);
    return varied;
}

/* Many of the guesses are no numbers, or out of range, and give much the same result. */
static bool computes_reals(int opcode) {
    return within(opcode, 0x151, 0x153) || within(opcode, 0x158, 0x15f) || (opcode | 1) == 0x17d ||
           opcode == 0x1d0 || opcode == 0x1e6 || within(opcode, 0x296, 0x2bf) || (opcode | 1) == 0x309 ||
           (opcode | 1) == 0x341;
}

static void find_result(const struct step *step, const struct trial_state *states, size_t offset,
                        uint8_t *unset) {
    bool is_real = computes_reals(step->encoding.map << 8 | step->encoding.opcode);
    for (int at = 0; at < YMM_SIZE; at += 8) {
        uint64_t word = variation(states, offset + at);
        if (is_real) word = ((uint32_t)word ? UINT32_MAX : 0) | (word >> 32 ? ~(uint64_t)UINT32_MAX : 0);
        memcpy(unset + at, &word, 8);
    }
}

static uint64_t varied_conditions(const struct trial_state states[TRIAL_COUNT]) {
    uint64_t first = conditions_of_register(states[0].flags).value, varied = 0;
    for (int number = 1; number < TRIAL_COUNT; number++)
        varied |= first ^ conditions_of_register(states[number].flags).value;
    return varied;
}

/* -1 if the result goes elsewhere. */
static int result_register(const struct step *step) {
    uint64_t slots = step->writes & VECTOR_SLOTS;
    return slots ? __builtin_ctzll(slots) - VECTOR_SLOT : -1;
}

void follow_by_trial(const struct step *step) {
    struct setup s = {step->encoding, .second = RM};
    set_up(step, &s);
    int width = step->encoding.is_long ? YMM_SIZE : XMM_SIZE, target = result_register(step);
    struct vector_bits result = {{0}, 0};
    bool is_unset = vector_find_unset(&s.bits[s.second], width, &result.origin);
    for (int index = 0; index < s.count && !is_unset; index++)
        is_unset = vector_find_unset(&s.bits[index], width, &result.origin);

    uint64_t conditions = 0;
    struct location output = step->outputs[0];
    if (is_unset) {
        struct trial_state states[TRIAL_COUNT];
        run(step, &s, states);
        size_t offset = target >= 0                           ? (size_t)YMM_SIZE * place(&s, target, false)
                        : is_memory(output)                   ? offsetof(struct trial_state, memory)
                        : step->form.kind == COMPARES_STRINGS ? offsetof(struct trial_state, rcx)
                                                              : offsetof(struct trial_state, general);
        if (output.kind == IN_REGISTER)
            memcpy(result.unset, &(uint64_t){variation(states, offset)}, 8);
        else if (output.kind || target >= 0)
            find_result(step, states, offset, result.unset);
        if (step->writes_flags) conditions = varied_conditions(states);
    }
    if (step->writes_flags) slot_store(FLAGS_SLOT, conditions, result.origin);
    if (target >= 0) vector_write_result(step, target, &result, width);
    if (is_memory(output))
        memory_write_unset(location_address(step, output), result.unset, output.size, result.origin);
    else
        location_write(step, output, load_word(result.unset), result.origin);
}
