#include "uninit/step.h"

#include "engine/decode.h"
#include "engine/memory.h"

/* The instruction that is being decoded. */
static struct step *step;
static struct encoding *e;
static bool has_rex, has_size_prefix;
static int word; /* the operand size, unless that is a byte */

static const struct location NONE = {NOWHERE, 0, 0};

static struct location general(int index, int size) {
    if (size == 1 && !has_rex && within(index, 4, 7)) return (struct location){IN_HIGH_BYTE, index - 4, 1};
    return (struct location){IN_REGISTER, index, size};
}

static struct location reg(int size) { return general(e->reg, size); }
static struct location vex(void) { return general(e->vex_register, word); }
static struct location at(int index, int size) { return (struct location){AT_REGISTER, index, size}; }
static struct location zero(int size) { return (struct location){ZERO, 0, size}; }

static struct location rm(int size) {
    return e->has_memory ? (struct location){AT_OPERAND, 0, size} : general(e->rm, size);
}

static struct location constant(int64_t value, int size) {
    step->immediate = value;
    return (struct location){IMMEDIATE, 0, size};
}

/* The next `bytes` of the instruction, extended to `size`. */
static struct location immediate(int bytes, int size) {
    uint64_t value = 0;
    if (e->length + bytes <= e->available) memcpy(&value, host(e->address + e->length), bytes);
    e->length += bytes;
    return constant((int64_t)(value << (64 - 8 * bytes)) >> (64 - 8 * bytes), size);
}

static struct location full_immediate(int size) { return immediate(MIN(size, 4), size); }

static void describe(enum operation operation, struct location output, struct location first,
                     struct location second) {
    step->operation = operation;
    step->outputs[0] = output, step->inputs[0] = first, step->inputs[1] = second;
}

static void compute(enum operation operation, struct location output, struct location first,
                    struct location second) {
    describe(operation, output, first, second);
    step->writes_flags = true;
}

static void move(struct location to, struct location from) { describe(MOVE, to, from, NONE); }
static void produce(struct location output) { describe(PRODUCE, output, NONE, NONE); }
static void produce_in(uint64_t slots) { produce(NONE), step->writes = slots; }

static void conditional(enum operation operation, struct location output, struct location first,
                        struct location second) {
    describe(operation, output, first, second);
    step->reads_flags = true, step->variant = e->opcode & 15;
}

static struct location pushed(int size) {
    step->pushed = size;
    return (struct location){BELOW_STACK, RSP, size};
}

static void arithmetic(int number, struct location target, struct location source) {
    enum { COMPARE = 7 };
    enum operation operation = number == COMPARE ? SUBTRACT : (enum operation)number;
    bool cancels = operation == SUBTRACT || operation == SUBTRACT_WITH_BORROW || operation == XOR;
    bool is_zero = cancels && !memcmp(&target, &source, sizeof target);
    compute(operation, number == COMPARE ? NONE : target, is_zero ? zero(target.size) : target,
            is_zero ? zero(target.size) : source);
    step->reads_flags = operation == ADD_WITH_CARRY || operation == SUBTRACT_WITH_BORROW;
}

static void shift(struct location target, struct location count) {
    static const enum operation operations[] = {ROTATE_LEFT, ROTATE_RIGHT, MIX,        MIX,
                                                SHIFT_LEFT,  SHIFT_RIGHT,  SHIFT_LEFT, SHIFT_SIGNED};
    compute(operations[e->reg & 7], target, target, count);
    step->reads_flags = (e->reg & 7) < 4 || count.kind != IMMEDIATE || !(step->immediate & 31);
}

static void unary_group(int size) {
    int extension = e->reg & 7;
    struct location low = general(RAX, MAX(size, 2));
    if (extension < 2) return compute(AND, NONE, rm(size), full_immediate(size));
    if (extension == 2) return describe(XOR, rm(size), rm(size), constant(-1, size));
    if (extension == 3) return compute(SUBTRACT, rm(size), zero(size), rm(size));
    bool divides = extension >= 6;
    compute(divides ? MIX : MULTIPLY, low, divides ? low : general(RAX, size), rm(size));
    if (size > 1) step->outputs[1] = general(RDX, size);
    if (divides) step->inputs[2] = step->outputs[1];
}

static void increment_group(int size, int stack_word) {
    int extension = e->reg & 7;
    if (extension < 2) {
        compute(INCREMENT, rm(size), rm(size), constant(extension ? -1 : 1, size));
        step->reads_flags = true;
    } else if (extension == 2 || extension == 4) {
        describe(JUMP, extension == 2 ? pushed(8) : NONE, rm(8), NONE);
    } else if (extension == 6) {
        move(pushed(stack_word), rm(stack_word));
    }
}

static void string(int size) {
    struct location source = at(RSI, size), target = at(RDI, size), accumulator = general(RAX, size);
    int opcode = e->opcode & ~1;
    step->repeats = e->prefix >= PREFIX_F3;
    if (opcode == 0xa6 || opcode == 0xae)
        compute(SUBTRACT, NONE, opcode == 0xa6 ? source : accumulator, target);
    else
        move(opcode == 0xac ? accumulator : target, opcode == 0xaa ? accumulator : source);
}

static bool has_modrm(void) {
    int opcode = e->opcode;
    if (e->map == MAP_0F)
        return !(within(opcode, 0x05, 0x0b) || within(opcode, 0x30, 0x37) || within(opcode, 0x80, 0x8f) ||
                 within(opcode, 0xa0, 0xa2) || within(opcode, 0xa8, 0xaa) || within(opcode, 0xc8, 0xcf));
    return e->map != MAP_ONE_BYTE || (opcode < 0x40 && opcode % 8 < 4) || opcode == 0x63 || opcode == 0x69 ||
           opcode == 0x6b || within(opcode, 0x80, 0x8f) || (opcode | 1) == 0xc1 || (opcode | 1) == 0xc7 ||
           within(opcode, 0xd0, 0xd3) || (opcode | 9) == 0xff;
}

/* The register in the low bits of the opcode. REX.B has been added to `rm`. */
static struct location in_opcode(int size) { return general((e->opcode & 7) | (e->rm & 8), size); }

/* clang-format off */
static void decode_one_byte(void) {
    int opcode = e->opcode, size = opcode & 1 ? word : 1, stack_word = word == 2 ? 2 : 8;
    struct location accumulator = general(RAX, size), absolute = {AT_IMMEDIATE, 0, size};
    switch (opcode) {
    case 0x00 ... 0x3d:
        if (opcode % 8 < 2) return arithmetic(opcode / 8, rm(size), reg(size));
        if (opcode % 8 < 4) return arithmetic(opcode / 8, reg(size), rm(size));
        if (opcode % 8 < 6) return arithmetic(opcode / 8, accumulator, full_immediate(size));
        return;
    case 0x50 ... 0x57: return move(pushed(stack_word), in_opcode(stack_word));
    case 0x58 ... 0x5f: return move(in_opcode(stack_word), at(RSP, stack_word));
    case 0x63: return describe(EXTEND_SIGN, reg(word), rm(MIN(word, 4)), NONE);
    case 0x68: case 0x6a: return produce(pushed(stack_word));
    case 0x69: return compute(MULTIPLY, reg(word), rm(word), full_immediate(word));
    case 0x6b: return compute(MULTIPLY, reg(word), rm(word), immediate(1, word));
    case 0x70 ... 0x7f: return conditional(BRANCH_IF, NONE, immediate(1, 8), NONE);
    case 0x80: case 0x81: return arithmetic(e->reg & 7, rm(size), full_immediate(size));
    case 0x83: return arithmetic(e->reg & 7, rm(size), immediate(1, size));
    case 0x84: case 0x85: return compute(AND, NONE, rm(size), reg(size));
    case 0x86: case 0x87: step->outputs[1] = reg(size); return describe(EXCHANGE, rm(size), rm(size), reg(size));
    case 0x88: case 0x89: return move(rm(size), reg(size));
    case 0x8a: case 0x8b: return move(reg(size), rm(size));
    case 0x8c: return produce(rm(e->has_memory ? 2 : word));
    case 0x8d: return describe(LOAD_ADDRESS, reg(word), NONE, NONE);
    case 0x8f: e->displacement += e->base == RSP ? stack_word : 0; return move(rm(stack_word), at(RSP, stack_word));
    case 0x90 ... 0x97:
        if (in_opcode(word).index == RAX) return;
        step->outputs[1] = general(RAX, word);
        return describe(EXCHANGE, in_opcode(word), in_opcode(word), general(RAX, word));
    case 0x98: return describe(EXTEND_SIGN, general(RAX, word), general(RAX, word / 2), NONE);
    case 0x99: return describe(SPREAD_SIGN, general(RDX, word), general(RAX, word), NONE);
    case 0x9c: step->reads_flags = true; return describe(MIX, pushed(stack_word), NONE, NONE);
    case 0x9d: return compute(MIX, NONE, at(RSP, 2), NONE);
    case 0x9e: return compute(MIX, NONE, (struct location){IN_HIGH_BYTE, RAX, 1}, NONE);
    case 0x9f: step->reads_flags = true; return describe(MIX, (struct location){IN_HIGH_BYTE, RAX, 1}, NONE, NONE);
    case 0xa0 ... 0xa3:
        immediate(e->has_short_address ? 4 : 8, 8);
        return opcode & 2 ? move(absolute, accumulator) : move(accumulator, absolute);
    case 0xa4 ... 0xa7: case 0xaa ... 0xaf: return string(size);
    case 0xa8: case 0xa9: return compute(AND, NONE, accumulator, full_immediate(size));
    case 0xb0 ... 0xb7: return move(in_opcode(1), immediate(1, 1));
    case 0xb8 ... 0xbf: return move(in_opcode(word), immediate(word, word));
    case 0xc0: case 0xc1: return shift(rm(size), immediate(1, 1));
    case 0xc2: case 0xc3: step->is_return = true; return describe(JUMP, NONE, NONE, NONE);
    case 0xc6: case 0xc7: return move(rm(size), full_immediate(size));
    case 0xc8: step->writes = SLOT_BIT(RBP); return move(pushed(8), general(RBP, 8));
    case 0xc9: return move(general(RBP, 8), at(RBP, 8));
    case 0xd0: case 0xd1: return shift(rm(size), constant(1, 1));
    case 0xd2: case 0xd3: return shift(rm(size), general(RCX, 1));
    case 0xd7: return describe(MIX, general(RAX, 1), general(RAX, 1), NONE);
    case 0xe0 ... 0xe3: return describe(BRANCH_ON_COUNT, NONE, general(RCX, e->has_short_address ? 4 : 8), NONE);
    case 0xe8: return describe(JUMP, pushed(8), NONE, NONE);
    case 0xe9: case 0xeb: return describe(JUMP, NONE, immediate(opcode == 0xe9 ? 4 : 1, 8), NONE);
    case 0xf6: case 0xf7: return unary_group(size);
    case 0xf8: case 0xf9: step->reads_flags = true; return compute(TEST_BIT, NONE, constant(opcode & 1, 1), NONE);
    case 0xfe: case 0xff: return increment_group(size, stack_word);
    }
}

static void test_bit(int variant, struct location offset) {
    compute(TEST_BIT, variant == BIT_IS_KEPT ? NONE : rm(word), rm(word), offset);
    step->variant = variant, step->reads_flags = true;
    step->has_hidden_access = e->has_memory && offset.kind != IMMEDIATE;
}

static void decode_0f(void) {
    int opcode = e->opcode, size = opcode & 1 ? word : 1, extension = e->reg & 7;
    uint64_t pair = SLOT_BIT(RAX) | SLOT_BIT(RDX);
    switch (opcode) {
    case 0x01: return produce_in(!e->has_memory && extension == 7 ? pair | SLOT_BIT(RCX) : 0);
    case 0x05: return produce_in(SLOT_BIT(RCX) | SLOT_BIT(R11));
    case 0x31: return produce_in(pair);
    case 0x40 ... 0x4f: return conditional(MOVE_IF, reg(word), reg(word), rm(word));
    case 0x80 ... 0x8f: return conditional(BRANCH_IF, NONE, immediate(4, 8), NONE);
    case 0x90 ... 0x9f: return conditional(SET_IF, rm(1), NONE, NONE);
    case 0xa0: case 0xa8: return produce(pushed(8));
    case 0xa2: return produce_in(pair | SLOT_BIT(RBX) | SLOT_BIT(RCX));
    case 0xa3: case 0xab: case 0xb3: case 0xbb: return test_bit(opcode >> 3 & 7, reg(word));
    case 0xa4: case 0xa5: case 0xac: case 0xad:
        step->inputs[2] = reg(word), step->reads_flags = true;
        return compute(opcode & 8 ? SHIFT_RIGHT_DOUBLE : SHIFT_LEFT_DOUBLE, rm(word), rm(word),
                       opcode & 1 ? general(RCX, 1) : immediate(1, 1));
    case 0xae: return produce(e->prefix == PREFIX_F3 && !e->has_memory && extension < 2 ? rm(word) : NONE);
    case 0xaf: return compute(MULTIPLY, reg(word), reg(word), rm(word));
    case 0xb0: case 0xb1:
        step->inputs[2] = reg(size), step->outputs[1] = general(RAX, size);
        return compute(COMPARE_AND_EXCHANGE, rm(size), rm(size), general(RAX, size));
    case 0xb6: case 0xb7: return move(reg(word), rm(1 + (opcode & 1)));
    case 0xb8: return compute(COUNT_BITS, reg(word), rm(word), NONE);
    case 0xba: return test_bit(extension, immediate(1, 1));
    case 0xbc: case 0xbd:
        step->variant = (opcode & 1 ? FINDS_HIGHEST : 0) | (e->prefix == PREFIX_F3 ? COUNTS_ZEROS : 0);
        return compute(FIND_BIT, reg(word), rm(word), e->prefix == PREFIX_F3 ? NONE : reg(word));
    case 0xbe: case 0xbf: return describe(EXTEND_SIGN, reg(word), rm(1 + (opcode & 1)), NONE);
    case 0xc0: case 0xc1: step->outputs[1] = reg(size); return compute(EXCHANGE_AND_ADD, rm(size), rm(size), reg(size));
    case 0xc3: return move(rm(word), reg(word));
    case 0xc7:
        step->writes = e->has_memory ? pair : 0;
        return compute(PRODUCE, rm(e->has_memory ? 2 * word : word), NONE, NONE);
    case 0xc8 ... 0xcf: return describe(SWAP_BYTES, in_opcode(word), in_opcode(word), NONE);
    }
}

static void decode_0f38(void) {
    static const enum operation shifts[] = {[PREFIX_66] = SHIFT_LEFT, SHIFT_SIGNED, SHIFT_RIGHT};
    int size = e->is_wide ? 8 : 4;
    switch (e->opcode) {
    case 0xf0: case 0xf1:
        if (e->prefix == PREFIX_F2) return describe(MIX, reg(4), reg(4), rm(e->opcode & 1 ? word : 1));
        return e->opcode & 1 ? describe(SWAP_BYTES, rm(word), reg(word), NONE) : describe(SWAP_BYTES, reg(word), rm(word), NONE);
    case 0xf2: return compute(AND_NOT, reg(word), vex(), rm(word));
    case 0xf3: step->variant = e->reg & 7; return compute(LOWEST_BIT, vex(), rm(word), NONE);
    case 0xf5:
        if (!e->prefix) return compute(CLEAR_HIGH_BITS, reg(word), rm(word), general(e->vex_register, 1));
        return describe(e->prefix == PREFIX_F2 ? DEPOSIT_BITS : GATHER_BITS, reg(word), vex(), rm(word));
    case 0xf6:
        if (!e->is_vex) return step->reads_flags = true, compute(MIX, reg(size), reg(size), rm(size));
        step->outputs[1] = reg(word);
        return describe(MULTIPLY, e->reg == e->vex_register ? NONE : vex(), general(RDX, word), rm(word));
    case 0xf7:
        if (!e->prefix) return compute(EXTRACT_FIELD, reg(word), rm(word), general(e->vex_register, 2));
        return describe(shifts[e->prefix], reg(word), rm(word), general(e->vex_register, 1));
    }
}
/* clang-format on */

static void read_prefixes(void) {
    has_rex = e->is_vex, has_size_prefix = false;
    const uint8_t *code = host(e->address);
    for (int i = 0; i < e->available && is_prefix(code[i]); i++)
        has_rex = within(code[i], 0x40, 0x4f), has_size_prefix |= code[i] == 0x66;
    word = e->is_wide ? 8 : has_size_prefix ? 2 : 4;
}

static void decode_integer(void) {
    read_prefixes();
    encoding_finish(e, has_modrm(), false);
    if (e->map == MAP_0F38)
        decode_0f38();
    else if (e->map == MAP_0F3A && e->opcode == 0xf0)
        describe(ROTATE_RIGHT, reg(word), rm(word), immediate(1, 1));
    else if (!e->is_vex && e->map <= MAP_0F)
        (e->map == MAP_0F ? decode_0f : decode_one_byte)();
}

static uint64_t slot_of(int index) { return index < RIP ? SLOT_BIT(index) : 0; }

static void note_slots(struct location location, bool is_output) {
    if (location.kind == AT_OPERAND) {
        step->forms_address |= slot_of(e->base) | slot_of(e->index);
    } else if (location.kind == AT_REGISTER) {
        step->forms_address |= SLOT_BIT(location.index);
    } else if (location.kind == IN_REGISTER || location.kind == IN_HIGH_BYTE) {
        if (is_output) step->writes |= SLOT_BIT(location.index);
        if (!is_output || location.size < 4) step->reads |= SLOT_BIT(location.index);
    }
}

static int copied_slot(void) {
    bool is_load = is_memory(step->inputs[0]);
    struct location other = is_load ? step->outputs[0] : step->inputs[0];
    if (is_load == is_memory(step->outputs[0]) || step->repeats) return NO_REGISTER;
    if (step->operation == VECTOR) return step_is_plain_move(step) ? VECTOR_SLOT + e->reg : NO_REGISTER;
    bool is_whole = other.kind == IN_REGISTER && other.index != RSP && (!is_load || other.size >= 4);
    return step->operation == MOVE && is_whole && !(step->pushed && step->writes) ? other.index : NO_REGISTER;
}

void step_decode(uint64_t address, struct step *result) {
    *(step = result) = (struct step){.encoding = encoding_read(address), .operation = NOTHING};
    e = &step->encoding;
    if (!step_decode_vector(step)) decode_integer();
    if (e->length > e->available) *step = (struct step){.encoding = *e, .operation = NOTHING};

    for (size_t i = 0; i < COUNT_OF(step->inputs); i++) note_slots(step->inputs[i], false);
    for (size_t i = 0; i < COUNT_OF(step->outputs); i++) note_slots(step->outputs[i], true);
    if (step->operation == LOAD_ADDRESS) note_slots((struct location){AT_OPERAND, 0, 0}, false);
    step->reads |= step->forms_address, step->copied_slot = copied_slot();
    if (step->repeats) step->reads |= SLOT_BIT(RCX) | step->writes;
    if (step->reads_flags) step->reads |= SLOT_BIT(FLAGS_SLOT);
    if (step->writes_flags) step->writes |= SLOT_BIT(FLAGS_SLOT);
    /* The stack pointer always counts as set. */
    step->reads &= ~SLOT_BIT(RSP), step->writes &= ~SLOT_BIT(RSP);
}
