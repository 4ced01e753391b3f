#include "engine/decode.h"

#include "engine/fpu/forms.h"
#include "engine/memory.h"

bool is_prefix(int byte) {
    return within(byte, 0x40, 0x4f) || within(byte, 0x64, 0x67) || (byte & 0xe7) == 0x26 || byte == 0xf0 ||
           byte == 0xf2 || byte == 0xf3;
}

/* BMI instructions share the VEX prefix with AVX, but work on general registers. */
static bool is_avx(const uint8_t *code) {
    if (code[0] != LONG_VEX) return code[0] == SHORT_VEX || code[0] == EVEX;
    int map = code[1] & 0x1f;
    return !(map == 2 && within(code[3], 0xf2, 0xf7)) && !(map == 3 && code[3] == 0xf0);
}

static enum branch branch_of(const uint8_t *code) {
    if (within(code[0], 0x70, 0x7f) || code[0] == 0xe8 || code[0] == 0xe9 || code[0] == 0xeb ||
        (code[0] == 0x0f && within(code[1], 0x80, 0x8f)))
        return DIRECT_BRANCH;
    if (code[0] == 0xff && within(code[1] >> 3 & 7, 2, 5)) return INDIRECT_BRANCH;
    return code[0] == 0xc2 || code[0] == 0xc3 ? RETURN : NOT_A_BRANCH;
}

static bool pushes_or_pops(int opcode) {
    return within(opcode, 0x50, 0x5f) || opcode == 0x68 || opcode == 0x6a || opcode == 0x9c ||
           opcode == 0x9d || opcode == 0xc2 || opcode == 0xc3 || opcode == 0xc8 || opcode == 0xc9 ||
           opcode == 0xe8;
}

static bool is_vector(const uint8_t *code) {
    return code[0] == 0x0f && (within(code[1], 0x10, 0x17) || within(code[1], 0x28, 0x3a) ||
                               within(code[1], 0x50, 0x7f) || code[1] >= 0xd0);
}

static void describe_avx(struct instruction *instruction) {
    struct encoding e = encoding_read(instruction->address);
    instruction->is_vector = true;
    instruction->has_lanes = fpu_form(&e).kind == MOVES_LANES;
    instruction->has_fixed_address |= e.base == RIP;
    instruction->uses_stack_pointer = e.base == RSP && e.index == NO_REGISTER && !instruction->has_lanes;
}

struct instruction decode_instruction(uint64_t address) {
    uint8_t bytes[2 * LONGEST_INSTRUCTION] = {0};
    size_t available = memory_accessible(address, LONGEST_INSTRUCTION, PROT_EXEC);
    if (available) memcpy(bytes, host(address), available);

    struct instruction result = {.address = address};
    const uint8_t *code = bytes;
    int rex = 0;
    for (; is_prefix(*code); code++) {
        result.has_fixed_address |= *code == 0x64 || *code == 0x65;
        rex = within(*code, 0x40, 0x4f) ? *code : 0;
    }
    if ((result.is_avx = is_avx(code))) return describe_avx(&result), result;
    result.is_vector = is_vector(code);
    result.branch = branch_of(code);
    result.uses_stack_pointer = pushes_or_pops(*code);
    if (result.uses_stack_pointer || within(*code, 0xa0, 0xaf) || *code == 0xd7) return result;

    const uint8_t *modrm = code + (*code == LONG_VEX ? 4 : *code != 0x0f ? 1 : (code[1] | 2) == 0x3a ? 3 : 2);
    result.has_fixed_address |= (modrm[0] & 0xc7) == 0x05;
    result.uses_stack_pointer =
        *code != LONG_VEX && (modrm[0] & 7) == 4 && (modrm[1] & 0x3f) == 0x24 && !(rex & 3);
    return result;
}
