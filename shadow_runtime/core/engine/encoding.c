#include "engine/encoding.h"

#include "engine/decode.h"
#include "engine/guest_state.h"
#include "engine/memory.h"

enum { REX_B = 1, REX_X = 2, REX_R = 4, REX_W = 8, LOCK = 0xf0 };

static const uint8_t *read_memory_operand(const uint8_t *code, int modrm, int rex, struct encoding *to) {
    int base = modrm & 7, mode = modrm >> 6;
    bool has_sib = base == RSP;
    if (has_sib) {
        int sib = *code++, index = (sib >> 3 & 7) | (rex & REX_X ? 8 : 0);
        to->vector_index = index;
        to->index = index == RSP ? NO_REGISTER : index;
        to->scale = sib >> 6;
        base = sib & 7;
    }
    bool has_base = mode || base != RBP;
    to->base = has_base ? base | (rex & REX_B ? 8 : 0) : has_sib ? NO_REGISTER : RIP;
    if (mode == 1) to->displacement = (int8_t)*code++;
    if (mode == 2 || !has_base) to->displacement = (int32_t)load_word(code), code += 4;
    return code;
}

struct encoding encoding_read(uint64_t address) {
    struct encoding e = {
        .address = address, .segment = NO_REGISTER, .index = NO_REGISTER, .vector_index = NO_REGISTER};
    uint8_t bytes[3 * LONGEST_INSTRUCTION] = {0};
    e.available = memory_accessible(address, LONGEST_INSTRUCTION, PROT_EXEC);
    if (e.available) memcpy(bytes, host(address), e.available);

    const uint8_t *code = bytes;
    int rex = 0;
    for (; is_prefix(*code); code++) {
        if (*code == 0xf2 || *code == 0xf3) e.prefix = *code == 0xf2 ? PREFIX_F2 : PREFIX_F3;
        if (*code == 0x66 && !e.prefix) e.prefix = PREFIX_66;
        if (*code == 0x64 || *code == 0x65) e.segment = *code == 0x64 ? FS_BASE : GS_BASE;
        e.is_locked |= *code == LOCK;
        e.has_short_address |= *code == 0x67;
        rex = within(*code, 0x40, 0x4f) ? *code : 0;
    }
    if ((e.is_vex = *code == LONG_VEX || *code == SHORT_VEX)) {
        bool is_short = *code == SHORT_VEX;
        int first = code[1], last = code[is_short ? 1 : 2];
        e.is_malformed = rex || e.prefix || e.is_locked;
        rex = is_short ? ~first >> 5 & REX_R : (~first >> 5 & 7) | (last >> 4 & REX_W);
        e.map = is_short ? MAP_0F : first & 0x1f;
        e.prefix = last & 3, e.is_long = last & 4, e.vex_register = ~last >> 3 & 15;
        code += is_short ? 2 : 3;
    } else if (*code == 0x0f) {
        e.map = code[1] == 0x38 ? MAP_0F38 : code[1] == 0x3a ? MAP_0F3A : MAP_0F;
        code += e.map == MAP_0F ? 1 : 2;
    }
    e.opcode = *code++;
    e.opcode_end = code - bytes;
    int modrm = *code++;
    e.is_wide = rex & REX_W;
    e.has_memory = modrm < 0xc0;
    e.reg = (modrm >> 3 & 7) | (rex & REX_R ? 8 : 0);
    e.rm = (modrm & 7) | (rex & REX_B ? 8 : 0);
    if (e.has_memory) code = read_memory_operand(code, modrm, rex, &e);
    e.immediate = *code;
    e.length = code - bytes;
    return e;
}

bool encoding_finish(struct encoding *e, bool has_modrm, bool has_immediate) {
    if (!has_modrm) e->length = e->opcode_end, e->has_memory = false;
    e->length += e->has_immediate = has_immediate;
    return e->length <= e->available;
}

ir_value encoding_address(const struct encoding *e) {
    ir_value address =
        e->base < RIP ? ir_register(e->base) : ir_constant(e->base == RIP ? e->address + e->length : 0);
    if (e->index != NO_REGISTER) address = ir_add(address, ir_shift_left(ir_register(e->index), e->scale));
    address = ir_add_constant(address, e->displacement);
    if (e->has_short_address) address = ir_and_constant(address, UINT32_MAX);
    return e->segment == NO_REGISTER ? address : ir_add(address, ir_segment_base(e->segment));
}
