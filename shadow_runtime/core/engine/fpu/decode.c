#include "engine/fpu/decode.h"

#include "engine/decode.h"
#include "engine/memory.h"

enum { REX_B = 1, REX_X = 2, REX_R = 4, REX_W = 8, LOCK = 0xf0 };

static const uint8_t *read_memory_operand(const uint8_t *code, int modrm, int rex,
                                          struct fpu_instruction *to) {
    int base = modrm & 7, mode = modrm >> 6;
    bool has_sib = base == RSP;
    if (has_sib) {
        int sib = *code++, index = (sib >> 3 & 7) | (rex & REX_X ? 8 : 0);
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

static bool has_immediate(const struct fpu_instruction *instruction) {
    int opcode = instruction->opcode;
    return instruction->map == MAP_0F3A ||
           (instruction->map == MAP_0F && (within(opcode, 0x70, 0x73) || within(opcode, 0xc2, 0xc6)));
}

bool fpu_decode(uint64_t address, struct fpu_instruction *to) {
    uint8_t bytes[3 * LONGEST_INSTRUCTION] = {0};
    int available = memory_accessible(address, LONGEST_INSTRUCTION, PROT_EXEC), rex = 0;
    if (available) memcpy(bytes, host(address), available);

    *to = (struct fpu_instruction){.segment = NO_REGISTER, .base = RDI, .index = NO_REGISTER};
    const uint8_t *code = bytes;
    for (; is_prefix(*code); code++) {
        if (*code == LOCK) return false;
        if (*code == 0xf2 || *code == 0xf3) to->prefix = *code == 0xf2 ? PREFIX_F2 : PREFIX_F3;
        if (*code == 0x66 && !to->prefix) to->prefix = PREFIX_66;
        if (*code == 0x64 || *code == 0x65) to->segment = *code == 0x64 ? FS_BASE : GS_BASE;
        to->has_short_address |= *code == 0x67;
        rex = within(*code, 0x40, 0x4f) ? *code : 0;
    }
    if (*code == 0x0f) to->map = *++code == 0x38 ? MAP_0F38 : *code == 0x3a ? MAP_0F3A : MAP_0F;
    code += to->map > MAP_0F;
    to->opcode = *code++;
    to->is_wide = rex & REX_W;
    to->has_memory = *code < 0xc0;
    to->reg = (*code >> 3 & 7) | (rex & REX_R ? 8 : 0);
    to->rm = (*code & 7) | (rex & REX_B ? 8 : 0);
    to->form = fpu_form(to);
    if (!to->form.size) return false;

    if (to->form.kind == NO_OPERANDS)
        to->has_memory = false;
    else
        code = to->has_memory ? read_memory_operand(code + 1, *code, rex, to) : code + 1;
    if ((to->has_immediate = has_immediate(to))) to->immediate = *code++;
    to->length = code - bytes;
    if (to->base == RIP) to->base = NO_REGISTER, to->displacement += address + to->length;
    return to->length <= available;
}
