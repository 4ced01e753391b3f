/* An x87 register is set or unset as a whole. Their slot has a bit for each, numbered as the hardware does,
 * and one for the condition codes. All share one origin. */
#include "engine/shadow_memory.h"
#include "uninit/follow.h"
#include "uninit/operands.h"

enum { CONDITION_CODES = 8, PUSHED = -1 };

static uint64_t unit;
static origin source;
static int top;

static int read_top(void) {
    uint16_t status = 0;
#if defined(__x86_64__)
    __asm__ volatile("fnstsw %0" : "=m"(status)); /* the host's unit is the guest's */
#endif
    return status >> 11 & 7;
}

static int bit_of(int index) { return index == CONDITION_CODES ? index : (top + index) & 7; }
static bool get(int index) { return unit >> bit_of(index) & 1; }
static void put(int index, bool is_unset) {
    unit = (unit & ~(1u << bit_of(index))) | is_unset << bit_of(index);
}
static void pop(void) { put(0, false), top++; }

static bool load(const struct step *step) {
    uint64_t address = location_address(step, step->inputs[0]), size = step->inputs[0].size;
    uint64_t offset = shadow_set_length(address, size);
    if (offset == size) return false;
    source = origin_pinned(origin_of_memory(address + offset, 1, step->encoding.address), 1);
    return true;
}

static void store(const struct step *step, bool is_unset) {
    uint8_t unset[16];
    memset(unset, -is_unset, sizeof unset);
    memory_write_unset(location_address(step, step->outputs[0]), unset, step->outputs[0].size, source);
}

/* The extensions 2 and 3 compare, and 3 then pops. */
static void arithmetic(int extension, int target, bool other) {
    put((extension | 1) == 3 ? CONDITION_CODES : target, get(0) || other);
    if (extension == 3) pop();
}

static void follow_memory_form(const struct step *step, int opcode, int extension) {
    int size = step->form.size;
    if (opcode % 2 == 0) return arithmetic(extension, 0, load(step));
    if (opcode == 0xd9 && extension >= 4) return; /* the control word and the environment */
    if (opcode == 0xdd && extension == 7) return store(step, get(CONDITION_CODES));
    if (size > 10) {
        if (is_memory(step->outputs[0])) shadow_mark_set(location_address(step, step->outputs[0]), size);
        unit = 0;
    } else if (is_memory(step->inputs[0])) {
        put(PUSHED, load(step));
    } else {
        store(step, get(0));
        if (extension != 2) pop();
    }
}

/* clang-format off */
static void follow_function(int modrm, int index) {
    bool first = get(0);
    switch (modrm) {
    case 0xc0 ... 0xc7: return put(PUSHED, get(index));
    case 0xc8 ... 0xcf: return put(0, get(index)), put(index, first);
    case 0xe4: case 0xe5: return put(CONDITION_CODES, first);
    case 0xe8 ... 0xee: return put(PUSHED, false);
    case 0xf1: case 0xf3: case 0xf9: return put(1, first || get(1)), pop();
    case 0xf2: case 0xf4: case 0xfb: return put(PUSHED, first), put(CONDITION_CODES, false);
    case 0xf5: case 0xf8: case 0xfd: return put(0, first || get(1)), put(CONDITION_CODES, false);
    case 0xfe: case 0xff: return put(CONDITION_CODES, false);
    }
}
/* clang-format on */

static void follow_register_form(const struct step *step, int opcode, int extension, int index) {
    int modrm = 0xc0 | extension << 3 | index;
    if (step->reads_flags) {
        bool is_choice_unset = slot_unset_bits(FLAGS_SLOT);
        if (is_choice_unset) source = shadow_registers.origins[FLAGS_SLOT];
        enum condition tested =
            (enum condition[]){IF_CARRY, IF_ZERO, IF_BELOW_OR_EQUAL, IF_PARITY}[extension];
        struct bits holds = bits_at(conditions_read().bits, tested);
        put(0, holds.unset || get(holds.value == (opcode == 0xda) ? index : 0));
    } else if (step->writes_flags) {
        slot_store(FLAGS_SLOT, get(0) || get(index) ? UINT8_MAX : 0, source);
        if (opcode == 0xdf) pop();
    } else if (step->form.kind == STORES_STATUS_IN_AX) {
        location_write(step, step->outputs[0], get(CONDITION_CODES) ? 0x4700 : 0, source);
    } else if (opcode == 0xd9) {
        follow_function(modrm, index);
    } else if (opcode % 2 == 0) {
        arithmetic(opcode == 0xda ? 3 : extension, opcode == 0xd8 ? 0 : index, get(index));
        if (opcode == 0xda || opcode == 0xde) pop();
    } else if (opcode == 0xdb) {
        if (modrm == 0xe3) unit = 0;
    } else if (extension >= 4) {
        arithmetic(extension - 2, 0, get(index));
    } else {
        put(index, extension && get(0));
        if (extension == 3) pop();
    }
}

void follow_x87(const struct step *step) {
    const struct encoding *e = &step->encoding;
    unit = slot_unset_bits(X87_SLOT), source = shadow_registers.origins[X87_SLOT], top = read_top();
    if (e->has_memory)
        follow_memory_form(step, e->opcode, e->reg & 7);
    else
        follow_register_form(step, e->opcode, e->reg & 7, e->rm & 7);
    slot_store(X87_SLOT, unit, source);
}
