/* Describes x87, MMX, SSE and AVX instructions, from the engine's table of their operands. */
#include "calls/hooks.h"
#include "check/code.h"
#include "engine/decode.h"
#include "uninit/step.h"

static bool uses_mmx(const struct encoding *e) {
    int opcode = e->opcode;
    if (e->map == MAP_0F && (opcode == 0x2a || opcode == 0x2c || opcode == 0x2d))
        return e->prefix < PREFIX_F3;
    if (e->map == MAP_0F && opcode == 0xd6) return e->prefix != PREFIX_66;
    if (e->prefix || e->is_vex) return false;
    if (e->map != MAP_0F) return opcode < 0x20;
    return within(opcode, 0x60, 0x7f) || (opcode | 1) == 0xc5 || opcode >= 0xd0;
}

/* libc's string routines compare whole vectors, and discard the excess by arithmetic that cannot be followed.
 * Memcheck replaces them. We check the bytes that they examine when they are called, and trust the rest. */
static bool searches_in_runtime(const struct step *step) {
    int opcode = step->encoding.map << 8 | step->encoding.opcode;
    bool searches = within(opcode, 0x174, 0x176) || opcode == 0x164 || opcode == 0x1d7 || opcode == 0x1da ||
                    step->form.kind == COMPARES_STRINGS;
    if (!searches) return false;
    enum code_mode mode = code_at(step->encoding.address)->mode;
    /* In a program that is static and stripped, libc cannot be told from the rest. */
    return mode == CODE_RUNTIME || (mode == CODE_UNPLANNED && !hooks_exist());
}

static void add_vector(struct step *step, int number, enum operand role) {
    uint64_t slot = SLOT_BIT(VECTOR_SLOT + number);
    if (role == VERBATIM) return;
    if (role != XMM_IN) step->writes |= slot;
    if (role != XMM_OUT || !step->encoding.is_vex) step->reads |= slot;
}

static void add_operand(struct step *step, int number, enum operand role) {
    struct location general = {IN_REGISTER, number, step->encoding.is_wide ? 8 : 4};
    if (role == GPR_IN)
        step->inputs[0] = general;
    else if (role == GPR_OUT)
        step->outputs[0] = general;
    else
        add_vector(step, number, role);
}

static void add_implicit_operands(struct step *step) {
    struct encoding *e = &step->encoding;
    switch (step->form.kind) {
    case READS_XMM0:
        return add_vector(step, 0, XMM_IN);
    case READS_FOURTH:
        return add_vector(step, e->immediate >> 4, XMM_IN);
    case COMPARES_STRINGS:
        step->writes_flags = true;
        return add_operand(step, e->opcode & 1 ? RCX : 0, e->opcode & 1 ? GPR_OUT : XMM_OUT);
    case STORES_STATUS_IN_AX:
        step->outputs[0] = (struct location){IN_REGISTER, RAX, 2};
        return;
    case STORES_MASKED:
        step->outputs[0] = (struct location){AT_REGISTER, RDI, step->form.size};
        step->has_hidden_access = true;
        return;
    case MOVES_LANES:
        if (step->form.vex == XMM_BOTH) e->index = NO_REGISTER;
        step->has_hidden_access = true;
        return;
    case CLEARS_VECTORS:
        step->reads |= VECTOR_SLOTS;
        return;
    case READS_XCR:
        step->operation = PRODUCE, step->writes = SLOT_BIT(RAX) | SLOT_BIT(RDX);
        return;
    default:
        step->writes_flags = step->form.kind == SETS_FLAGS,
        step->reads_flags = step->form.kind == READS_FLAGS;
    }
}

bool step_is_plain_move(const struct step *step) {
    int opcode = step->encoding.map << 8 | step->encoding.opcode;
    return (opcode | 1) == 0x111 || (opcode | 1) == 0x129 || opcode == 0x12b || (opcode | 0x11) == 0x17f ||
           opcode == 0x1d6 || opcode == 0x1e7 || opcode == 0x1f0 || opcode == 0x113 || opcode == 0x22a;
}

bool step_decode_vector(struct step *step) {
    struct encoding *e = &step->encoding;
    struct form form = step->form = fpu_form(e);
    if (!form.size) return false;
    encoding_finish(e, form.kind != NO_OPERANDS && form.kind != CLEARS_VECTORS, fpu_has_immediate(e));
    if (form.kind == NO_OPERANDS) return true;
    step->operation = e->map == MAP_ONE_BYTE ? X87 : VECTOR;
    if (step->operation == X87) step->reads = SLOT_BIT(X87_SLOT);

    add_operand(step, e->reg, form.reg);
    add_operand(step, e->vex_register, form.vex);
    if (e->has_memory) {
        bool is_write = form.rm == XMM_OUT || form.rm == XMM_BOTH || form.rm == GPR_OUT;
        *(is_write ? step->outputs : step->inputs) = (struct location){AT_OPERAND, 0, form.size};
        step->has_hidden_access = form.size > YMM_SIZE;
    } else {
        add_operand(step, e->rm, form.rm);
    }
    add_implicit_operands(step);

    if (step->operation == VECTOR && (uses_mmx(e) || searches_in_runtime(step))) {
        /* An MMX register is not the vector register of the same number. */
        bool writes_vector = !uses_mmx(e) || e->opcode == 0x2a || e->prefix == PREFIX_F3;
        step->operation = PRODUCE, step->reads = 0, step->writes = writes_vector ? step->writes : 0;
        step->inputs[0] = (struct location){NOWHERE, 0, 0};
    }
    return true;
}
