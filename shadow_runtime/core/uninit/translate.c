/* Emits the code that runs before each instruction while unset bits are tracked.
 *
 * Nearly all instructions touch no unset bit. For those it is enough to see that this is so, and to mark what
 * they store as set. The rest call `follow_instruction`. */
#include "engine/host_code.h"
#include "engine/shadow_code.h"
#include "engine/shadow_memory.h"
#include "uninit/follow.h"
#include "uninit/origins.h"

enum { MOST_MARKED_INLINE = 384 };

static ir_value summary_word(size_t offset) { return ir_load(ir_cpu(), SHADOW_SUMMARY_OFFSET + offset, 8); }

static ir_value address_of(const struct step *step, struct location location) {
    int segment = step->encoding.segment;
    if (location.kind == AT_OPERAND) return encoding_address(&step->encoding);
    if (location.kind == BELOW_STACK) return ir_add_constant(ir_register(RSP), -location.size);
    if (location.kind == AT_REGISTER && location.index != RSI) return ir_register(location.index);
    ir_value offset = location.kind == AT_REGISTER ? ir_register(RSI) : ir_constant(step->immediate);
    return segment == NO_REGISTER ? offset : ir_add(offset, ir_segment_base(segment));
}

static ir_value either(ir_value a, ir_value b) { return a && b ? ir_or(a, b) : a ?: b; }

/* A size that is no multiple of 8 ends with a word that overlaps the one before. */
static ir_value load_shadow(const struct step *step, struct location location) {
    ir_value address = address_of(step, location), any = NULL;
    int size = MIN(location.size, 8);
    for (int at = 0; at < location.size; at += size)
        any = either(any, ir_load_shadow(ir_add_constant(address, MIN(at, location.size - size)), size));
    return any;
}

static void clear_shadow(const struct step *step, struct location location) {
    ir_value address = address_of(step, location), zero = ir_constant(0);
    int size = MIN(location.size, 8);
    for (int at = 0; at < location.size; at += size)
        ir_store_shadow(zero, ir_add_constant(address, MIN(at, location.size - size)), size);
}

/* ---- The stack ----
 *
 * The red zone below the stack pointer is unset whenever a function begins. A return restores that, and when
 * the pointer goes down the zone's lower edge follows it. */

static void mark_with_vector(ir_value start, int size) {
    enum { SPARE = 15, MOST_STORES = 11, REX_W = 0x48, XCHG = 0x87 };
    for (int done = 0; done < size;) {
        /* xchg rax, operand; pcmpeqd xmm15, xmm15 */
        struct host_code code = {
            {REX_W, XCHG, 0xc0, 0x66, 0x45, 0x0f, 0x76, 0xff}, .size = 8, .hole_count = 2};
        int middle = done + 64;
        for (int count = 0; count < MOST_STORES && done < size; count++, done += XMM_SIZE) {
            uint8_t movups[] = {0x44, 0x0f, 0x11, 0x78,
                                MIN(done, size - XMM_SIZE) - middle}; /* to [rax + offset] */
            memcpy(code.bytes + code.size, movups, sizeof movups);
            code.size += sizeof movups;
        }
        memcpy(code.bytes + code.size, code.bytes, 3);
        code.holes[0] = (struct hole){0, 2, .role = AS_RM};
        code.holes[1] = (struct hole){code.size, code.size + 2, .role = AS_RM};
        code.size += 3;
        ir_value place =
            ir_add_constant(ir_and_constant(start, GUEST_LIMIT - 1), (uintptr_t)shadow_memory + middle);
        ir_host_code(&code, place);
    }
    ir_loaded_vectors &= ~(1u << SPARE | 1u << (VECTOR_COUNT + SPARE));
}

static void mark_stack(int64_t offset, int size) {
    ir_value start = ir_add_constant(ir_register(RSP), offset);
    if (size > 48) return mark_with_vector(start, size);
    for (int at = 0; at < size; at += 8)
        ir_store_shadow(ir_constant(UINT64_MAX), ir_add_constant(start, at), 8);
}

static void mark_large_frame(uint64_t size) {
    shadow_mark_unset(cpu->registers[RSP] - RED_ZONE_SIZE - size, size);
}
static void leave_frames(void) { origins_leave_frames(cpu->registers[RSP]); }

static void lower_stack(int64_t size) {
    if (size > MOST_MARKED_INLINE)
        IR_CALL(mark_large_frame, READS_REGISTERS, ir_constant(size));
    else if (size > 0)
        mark_stack(-RED_ZONE_SIZE - size, size);
}

static void leave_function(void) {
    mark_stack(8 - RED_ZONE_SIZE, RED_ZONE_SIZE);
    ir_call_if(ir_register(RSP), ABOVE, summary_word(offsetof(struct shadow_summary, lowest_copy)),
               leave_frames, 0, NULL);
}

static bool is_register(struct location location, int index) {
    return location.kind == IN_REGISTER && location.index == index && location.size == 8;
}

/* Whether the instruction computes from the stack pointer. clang's alloca does that in another register. A
 * stack pointer that comes from anywhere else belongs to another stack, or to an older frame. */
static bool computes_from_stack_pointer(const struct step *step) {
    static uint64_t derived, next_address;
    const struct encoding *e = &step->encoding;
    derived = (e->address == next_address ? derived : 0) | SLOT_BIT(RSP);
    next_address = e->address + e->length;
    int source = step->operation == LOAD_ADDRESS       ? e->base
                 : step->inputs[0].kind == IN_REGISTER ? step->inputs[0].index
                                                       : NO_REGISTER;
    bool is_derived = step->operation < NOTHING && source < RIP && derived & SLOT_BIT(source);
    derived &= ~step->writes;
    if (is_derived && step->outputs[0].kind == IN_REGISTER) derived |= SLOT_BIT(step->outputs[0].index);
    return is_derived;
}

/* False if the change is known only when the instruction runs. */
static bool follow_stack(const struct step *step) {
    const struct encoding *e = &step->encoding;
    bool is_derived = computes_from_stack_pointer(step);
    if (step->is_return) leave_function();
    lower_stack(step->pushed);
    if (!is_derived || !is_register(step->outputs[0], RSP)) return true;
    if (step->operation == LOAD_ADDRESS && e->base == RSP && e->index == NO_REGISTER)
        return lower_stack(-(int64_t)e->displacement), true;
    if ((step->operation != ADD && step->operation != SUBTRACT) || step->inputs[1].kind != IMMEDIATE)
        return false;
    return lower_stack(step->operation == ADD ? -step->immediate : step->immediate), true;
}

/* ---- An instruction ---- */

/* Marks its store as set, and gives a value that is not zero if it reads unset memory. */
static ir_value access_shadow(const struct step *step) {
    struct location output = step->outputs[0];
    ir_value any = NULL;
    bool is_updated = false;
    for (int i = 0; i < 2; i++) {
        if (is_memory(step->inputs[i])) any = either(any, load_shadow(step, step->inputs[i]));
        is_updated |= !memcmp(&step->inputs[i], &output, sizeof output);
    }
    if (!is_memory(output) || is_updated) return any;
    /* A repeated instruction may store nothing, and a copy must not clear its own source. */
    if (step->repeats || (any && !step->pushed)) return either(any, load_shadow(step, output));
    return clear_shadow(step, output), any;
}

void translate_tracking(const struct instruction *instruction) {
    const struct step *step = follow_learn(instruction->address);
    uint64_t place = instruction->address | (uint64_t)ir_flag_operation() << FLAG_OPERATION_SHIFT;
    uint64_t slots = step->reads | step->writes;
    if (!follow_stack(step) || step->has_hidden_access) {
        IR_CALL(follow_instruction, READS_REGISTERS, ir_constant(place));
        return;
    }
    ir_value any = access_shadow(step);
    if (slots)
        any = either(any, ir_and_constant(summary_word(offsetof(struct shadow_summary, unset_slots)), slots));
    if (any) ir_call_if(any, NOT_EQUAL, ir_constant(0), follow_instruction, place, NULL);
}
