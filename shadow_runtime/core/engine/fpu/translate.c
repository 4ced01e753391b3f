#include "engine/fpu/translate.h"

#include "engine/decode.h"
#include "engine/fpu/forms.h"
#include "engine/fpu/lanes.h"
#include "engine/fpu/state.h"
#include "engine/fpu/xsave.h"
#include "engine/host_code.h"

enum { REX = 0x40, REX_B = 1, REX_R = 4, REX_W = 8, MOVAPS_LOAD = 0x28, MOVAPS_STORE = 0x29 };

/* The bits of register 0 in `ir_loaded_vectors`. */
enum { LOW_HALF = 1, UPPER_HALF = 1 << 16, BOTH_HALVES = LOW_HALF | UPPER_HALF };

static struct form form;
static struct host_code code;

static void append(const uint8_t *bytes, size_t size) {
    memcpy(code.bytes + code.size, bytes, size);
    code.size += size;
}
#define PUT(...) append((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

/* The ModRM byte and displacement of a place in the CPU's state. */
static void put_state_operand(int reg, int32_t offset) {
    PUT(0x85 | (reg & 7) << 3);
    append((const uint8_t *)&offset, 4);
}

static void add_hole(int rex_at, int byte_at, enum hole_role role, bool is_in_vex) {
    code.holes[code.hole_count++] = (struct hole){rex_at, byte_at, is_in_vex, role};
}

/* `push` or `pop` of the operand's register. */
static void put_stack_operation(int opcode) {
    add_hole(code.size, code.size + 1, AS_RM, false);
    PUT(REX, opcode);
}

static ir_value emit(ir_value operand) {
    ir_value result = ir_host_code(&code, operand ? operand : code.hole_count ? ir_constant(0) : NULL);
    code.size = code.hole_count = 0;
    return result;
}

static int32_t offset_of_vector(int number) { return fpu_vector(number) - (uint8_t *)cpu; }

/* Each move is encoded as the instruction that it serves: some processors are slow to switch to or from VEX.
 */
static void move_vector(int opcode, int number, bool is_vex, bool is_long) {
    if (is_vex) {
        PUT(SHORT_VEX, (number < 8) << 7 | 0x78 | is_long << 2, opcode);
    } else {
        if (number >= 8) PUT(REX | REX_R);
        PUT(0x0f, opcode);
    }
    put_state_operand(number, offset_of_vector(number));
    ir_loaded_vectors |= (uint32_t)(is_long ? BOTH_HALVES : LOW_HALF) << number;
}

static void load_vector(const struct encoding *i, int number) {
    if (~ir_loaded_vectors >> number & (i->is_long ? BOTH_HALVES : LOW_HALF))
        move_vector(MOVAPS_LOAD, number, i->is_vex, i->is_long);
}

static void store_vector(const struct encoding *i, int number) {
    move_vector(MOVAPS_STORE, number, i->is_vex, i->is_vex);
    /* If it counted as loaded, a slow path would reload it, and so put the host's upper halves in use. */
    if (i->is_vex && !i->is_long) ir_loaded_vectors &= ~((uint32_t)UPPER_HALF << number);
}

static void move_all_vectors(int opcode) {
    for (int number = 0; number < VECTOR_COUNT; number++) {
        move_vector(opcode, number, false, false);
        if (number % 8 == 7) emit(NULL);
    }
}

static bool is_read(enum operand operand) { return operand == XMM_IN || operand == XMM_BOTH; }
static bool is_written(enum operand operand) { return operand == XMM_OUT || operand == XMM_BOTH; }

static bool has_modrm(void) { return form.kind != NO_OPERANDS && form.kind != CLEARS_VECTORS; }

static void load_operands(const struct encoding *i) {
    if (form.kind == READS_XMM0) load_vector(i, 0);
    if (form.kind == READS_FOURTH) load_vector(i, i->immediate >> 4);
    if (is_read(form.reg)) load_vector(i, i->reg);
    if (is_read(form.vex)) load_vector(i, i->vex_register);
    if (is_read(form.rm) && !i->has_memory) load_vector(i, i->rm);
}

/* All up to the opcode. Returns where the bits of `rex` went. */
static int put_prefixes(const struct encoding *i, int rex) {
    if (i->is_vex) {
        PUT(LONG_VEX, (~rex & 7) << 5 | i->map,
            i->is_wide << 7 | (~i->vex_register & 15) << 3 | i->is_long << 2 | i->prefix);
        return code.size - 2;
    }
    if (i->prefix) PUT((uint8_t[]){0, 0x66, 0xf3, 0xf2}[i->prefix]);
    int rex_at = code.size;
    PUT(REX | (i->is_wide ? REX_W : 0) | rex);
    if (i->map != MAP_ONE_BYTE) PUT(0x0f);
    if (i->map > MAP_0F) PUT(i->map == MAP_0F38 ? 0x38 : 0x3a);
    return rex_at;
}

/* The instruction itself, with the operand's register in place of its address or general register. */
static void put_instruction(const struct encoding *i) {
    bool has_general_reg = form.reg == GPR_OUT, has_general_rm = form.rm >= GPR_IN && !i->has_memory;
    int reg = has_general_reg ? 0 : i->reg, rm = has_general_rm ? 0 : i->has_memory ? R15 : i->rm;
    int rex_at = put_prefixes(i, (reg >= 8 ? REX_R : 0) | (rm >= 8 ? REX_B : 0));
    PUT(i->opcode);
    if (!has_modrm()) return;
    if (has_general_reg || has_general_rm)
        add_hole(rex_at, code.size, has_general_reg ? AS_REG : AS_RM, i->is_vex);
    if (i->has_memory) {
        add_hole(rex_at, code.size + 1, AS_INDEX, i->is_vex);
        PUT((reg & 7) << 3 | RSP, rm & 7);
    } else {
        PUT(0xc0 | (reg & 7) << 3 | (rm & 7));
    }
    if (i->has_immediate) PUT(i->immediate);
}

static void emit_and_take_flags(ir_value operand) {
    PUT(0x9c); /* pushfq */
    put_stack_operation(0x58);
    ir_set_flags(ir_and_constant(emit(operand), STATUS_FLAGS));
}

static void translate_plain(const struct encoding *i, ir_value operand) {
    if (form.kind == SAVES_STATE) move_all_vectors(MOVAPS_LOAD);
    if (form.kind == READS_FLAGS) {
        operand = ir_and_constant(ir_flags(), STATUS_FLAGS);
        put_stack_operation(0x50);
        PUT(0x9d); /* popfq */
    }
    if (form.rm == GPR_IN && !i->has_memory) operand = ir_register(i->rm);
    load_operands(i);
    put_instruction(i);
    if (is_written(form.reg)) store_vector(i, i->reg);
    if (is_written(form.vex)) store_vector(i, i->vex_register);
    if (is_written(form.rm) && !i->has_memory) store_vector(i, i->rm);

    if (form.kind == SETS_FLAGS)
        emit_and_take_flags(operand);
    else if (form.reg == GPR_OUT || (form.rm == GPR_OUT && !i->has_memory))
        ir_set_register(form.reg == GPR_OUT ? i->reg : i->rm, emit(operand));
    else
        emit(operand);
    if (form.kind == RESTORES_STATE) move_all_vectors(MOVAPS_STORE);
}

/* These use rax, rdx and rcx, any of which may hold the address, so memory goes by way of a spare xmm
 * register. */
static void compare_strings(struct encoding i, ir_value address) {
    bool has_memory = i.has_memory, gives_index = i.opcode & 1;
    load_operands(&i);
    if (has_memory) {
        i.rm = i.reg == 1 ? 2 : 1, i.has_memory = false;
        put_instruction(&(struct encoding){
            .map = MAP_0F, .opcode = 0x10, .reg = i.rm, .is_vex = i.is_vex, .has_memory = true});
        emit(address);
        ir_loaded_vectors &= ~((uint32_t)BOTH_HALVES << i.rm);
    }
    PUT(0x50, 0x51, 0x52);                                     /* push rax, rcx, rdx */
    PUT(0x48, 0x8b, 0x45, 8 * RAX, 0x48, 0x8b, 0x55, 8 * RDX); /* load the guest's rax and rdx */
    put_instruction(&i);
    if (gives_index)
        PUT(0x48, 0x89), put_state_operand(RCX, seam_scratch_offset());
    else
        store_vector(&i, 0);
    PUT(0x5a, 0x59, 0x58);
    emit_and_take_flags(NULL);
    if (gives_index) ir_set_register(RCX, ir_scratch());
}

static void store_masked(struct encoding i) {
    i.base = RDI;
    ir_value address = encoding_address(&i);
    ir_prepare_access(address, form.size, true);
    load_operands(&i);
    PUT(0x57); /* push rdi */
    add_hole(code.size, code.size + 3, AS_INDEX, false);
    PUT(REX | REX_W | REX_B, 0x8d, RDI << 3 | RSP, R15 & 7); /* lea rdi, [r15 + address] */
    put_instruction(&i);
    PUT(0x5f);
    emit(address);
}

static void store_status_in_ax(void) {
    PUT(0xdd), put_state_operand(7, seam_scratch_offset()); /* fnstsw */
    emit(NULL);
    ir_value kept = ir_and_constant(ir_register(RAX), ~(uint64_t)UINT16_MAX);
    ir_set_register(RAX, ir_or(kept, ir_and_constant(ir_scratch(), UINT16_MAX)));
}

static void clear_vectors(const struct encoding *i) {
    put_instruction(i);
    emit(NULL);
    ir_value zero = ir_constant(0), vectors = ir_constant((uintptr_t)fpu_vector(0));
    for (int offset = 0; offset < VECTOR_COUNT * YMM_SIZE; offset += 8)
        if (i->is_long || offset & XMM_SIZE) ir_store(zero, vectors, offset, 8);
    ir_loaded_vectors &= UPPER_HALF - 1;
}

static ir_value announce_access(const struct instruction *instruction, const struct encoding *i) {
    if (!i->has_memory || form.kind == MOVES_LANES) return NULL;
    ir_value address = encoding_address(i);
    bool is_write = is_written(form.rm) || form.rm == GPR_OUT;
    translate_access(instruction, address, form.size, is_write);
    ir_prepare_access(address, form.size, is_write);
    return address;
}

int fpu_translate(const struct instruction *instruction, struct encoding i) {
    form = fpu_form(&i);
    if (!form.size || !encoding_finish(&i, has_modrm(), fpu_has_immediate(&i))) return 0;
    ir_value address = announce_access(instruction, &i);
    if (form.kind == COMPARES_STRINGS)
        compare_strings(i, address);
    else if (form.kind == STORES_MASKED)
        store_masked(i);
    else if (form.kind == STORES_STATUS_IN_AX)
        store_status_in_ax();
    else if (form.kind == CLEARS_VECTORS)
        clear_vectors(&i);
    else if (form.kind == MOVES_LANES)
        lanes_translate(i);
    else if (form.kind == SAVES_EXTENDED)
        xsave_translate_save(&i, address);
    else if (form.kind == RESTORES_EXTENDED)
        xsave_translate_restore(address);
    else if (form.kind == READS_XCR)
        xsave_translate_xgetbv();
    else
        translate_plain(&i, address);
    return i.length;
}
