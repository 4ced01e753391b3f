/* The commonest SSE and AVX instructions: moves, arithmetic on one number, and saving the state. */
#include "uninit/vectors.h"

#include "engine/decode.h"
#include "engine/fpu/xsave.h"
#include "engine/shadow_memory.h"
#include "uninit/follow.h"

struct vector_bits vector_read(int number) {
    struct vector_bits bits = {.origin = shadow_registers.origins[VECTOR_SLOT + number]};
    memcpy(bits.unset, vector_unset_bits(number), YMM_SIZE);
    return bits;
}

static struct vector_bits read_memory(const struct step *step, uint64_t address, int size) {
    struct vector_bits bits = {{0}, 0};
    if (shadow_set_length(address, size) == (uint64_t)size) return bits;
    memcpy(bits.unset, shadow_of(address), size);
    bits.origin = origin_of_memory(address, size, step->encoding.address);
    return bits;
}

struct vector_bits vector_read_rm(const struct step *step) {
    struct location location = step->inputs[0];
    if (location.kind == NOWHERE) return vector_read(step->encoding.rm);
    if (is_memory(location)) return read_memory(step, location_address(step, location), location.size);
    struct operand_value general = register_read(location.index, step->form.size);
    struct vector_bits bits = {.origin = general.origin};
    memcpy(bits.unset, &general.bits.unset, 8);
    return bits;
}

bool vector_find_unset(const struct vector_bits *bits, int size, origin *found) {
    for (int at = 0; at < size; at += 8) {
        uint64_t word = load_word(bits->unset + at) & mask_of(8 * (size - at));
        if (word) return *found = origin_pinned(origin_moved(bits->origin, 8 * at), word), true;
    }
    return false;
}

static void merge(struct vector_bits *into, const struct vector_bits *low, int size) {
    memcpy(into->unset, low->unset, size);
    if (vector_find_unset(low, size, &(origin){0})) into->origin = low->origin;
}

void vector_write_result(const struct step *step, int number, const struct vector_bits *result, int size) {
    struct vector_bits whole = step->encoding.is_vex ? (struct vector_bits){{0}, 0} : vector_read(number);
    merge(&whole, result, size);
    vector_write(number, whole.unset, whole.origin);
}

/* The rest of the low 16 bytes comes from the first source. */
static void write_low_lane(const struct step *step, int number, const struct vector_bits *lane, int size) {
    bool has_other_source = step->encoding.is_vex && step->form.reg != XMM_BOTH;
    struct vector_bits result = vector_read(has_other_source ? step->encoding.vex_register : number);
    merge(&result, lane, size);
    vector_write_result(step, number, &result, XMM_SIZE);
}

static void follow_move(const struct step *step) {
    const struct encoding *e = &step->encoding;
    int size = step->form.size;
    bool is_store = step->form.reg == XMM_IN;
    struct vector_bits source = is_store ? vector_read(e->reg) : vector_read_rm(step);
    if (is_memory(step->outputs[0]))
        return memory_write_unset(location_address(step, step->outputs[0]), source.unset, size,
                                  source.origin);
    if (step->outputs[0].kind)
        return location_write(step, step->outputs[0], load_word(source.unset), source.origin);
    int target = is_store ? e->rm : e->reg;
    if (e->opcode <= 0x11 && size < XMM_SIZE && !e->has_memory)
        return write_low_lane(step, target, &source, size);
    memset(source.unset + size, 0, YMM_SIZE - size);
    vector_write_result(step, target, &source, MAX(size, XMM_SIZE));
}

/* How many numbers an instruction on a single float or double reads; 0 if it is of another kind. */
static int scalar_arity(const struct encoding *e, int opcode) {
    if ((opcode | 1) == 0x12f) return 2;
    if ((opcode | 1) == 0x30b) return 1;
    if (e->is_vex && within(opcode, 0x299, 0x2bf) && (opcode & 9) == 9) return 3;
    if (e->map != MAP_0F || e->prefix < PREFIX_F3) return 0;
    if (opcode == 0x12a || (opcode | 1) == 0x12d || within(opcode, 0x151, 0x153) || opcode == 0x15a) return 1;
    return (opcode | 1) == 0x159 || within(opcode, 0x15c, 0x15f) || opcode == 0x1c2 ? 2 : 0;
}

static void follow_scalar(const struct step *step, int opcode, int arity) {
    const struct encoding *e = &step->encoding;
    int size = step->form.size;
    struct vector_bits inputs[] = {
        vector_read_rm(step), vector_read(step->form.vex ? e->vex_register : e->reg), vector_read(e->reg)};
    struct vector_bits result = {{0}, 0};
    bool is_unset = false;
    for (int i = 0; i < arity && !is_unset; i++)
        is_unset = vector_find_unset(&inputs[i], size, &result.origin);
    if (step->writes_flags) return slot_store(FLAGS_SLOT, is_unset ? UINT8_MAX : 0, result.origin);
    if (step->outputs[0].kind)
        return location_write(step, step->outputs[0], -(uint64_t)is_unset, result.origin);
    if (opcode == 0x12a || opcode == 0x15a) size = (e->prefix == PREFIX_F2) == (opcode == 0x12a) ? 8 : 4;
    memset(result.unset, -is_unset, size);
    write_low_lane(step, e->reg, &result, size);
}

/* The dynamic linker saves the arguments of a call in this way. */
static void follow_state(const struct step *step) {
    bool saves = is_memory(step->outputs[0]), is_extended = step->form.size > FXSAVE_SIZE;
    uint64_t area = location_address(step, (struct location){AT_OPERAND, 0, 0});
    uint64_t states = is_extended ? cpu->registers[RAX] : X87_STATE | SSE_STATE;
    if (saves) shadow_mark_set(area, FX_XMM), shadow_mark_set(area + XSAVE_HEADER, is_extended ? 16 : 0);
    if (!saves && states & X87_STATE) slots_mark_set(SLOT_BIT(X87_SLOT));
    for (int number = 0; number < VECTOR_COUNT; number++) {
        struct vector_bits bits = vector_read(number);
        for (int half = 0; half < 2; half++) {
            uint64_t address = area + (half ? XSAVE_UPPER_HALVES : FX_XMM) + XMM_SIZE * number;
            if (!(states & (half ? AVX_STATE : SSE_STATE))) continue;
            if (saves) {
                memory_write_unset(address, bits.unset + half * XMM_SIZE, XMM_SIZE,
                                   origin_moved(bits.origin, 8 * half * XMM_SIZE));
                continue;
            }
            struct vector_bits loaded = read_memory(step, address, XMM_SIZE);
            memcpy(bits.unset + half * XMM_SIZE, loaded.unset, XMM_SIZE);
            if (loaded.origin) bits.origin = origin_moved(loaded.origin, -8 * half * XMM_SIZE);
        }
        vector_write(number, bits.unset, bits.origin);
    }
}

static void clear_vectors(int kept) {
    for (int number = 0; number < VECTOR_COUNT; number++) {
        if (slots_are_set(SLOT_BIT(VECTOR_SLOT + number))) continue;
        struct vector_bits bits = vector_read(number);
        memset(bits.unset + kept, 0, YMM_SIZE - kept);
        vector_write(number, bits.unset, bits.origin);
    }
}

void follow_vector(const struct step *step) {
    const struct encoding *e = &step->encoding;
    int opcode = e->map << 8 | e->opcode, arity = scalar_arity(e, opcode);
    if (step_is_plain_move(step)) return follow_move(step);
    if (arity) return follow_scalar(step, opcode, arity);
    if (step->form.size >= FXSAVE_SIZE) return follow_state(step);
    if (step->form.kind == CLEARS_VECTORS) return clear_vectors(e->is_long ? 0 : XMM_SIZE);
    if (step->form.kind == MOVES_LANES) return follow_lanes(step);
    if (step->form.kind == STORES_MASKED) return follow_masked_store(step);
    if (opcode != 0x1ae) follow_by_trial(step); /* MXCSR always counts as set */
}
