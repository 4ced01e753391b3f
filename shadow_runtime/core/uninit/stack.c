#include "uninit/stack.h"

#include "engine/host_code.h"
#include "engine/shadow_code.h"
#include "engine/shadow_memory.h"
#include "uninit/origins.h"

enum { MOST_MARKED_INLINE = 384 };

/* What is known from the instructions just before this one. */
static struct history {
    uint64_t end;     /* the address at which they end */
    uint64_t derived; /* the slots that hold a value computed from the stack pointer */
    bool has_released;
} history;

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

static void leave_function(int popped) {
    mark_stack(popped - RED_ZONE_SIZE, RED_ZONE_SIZE);
    ir_call_if(ir_register(RSP), ABOVE, IR_SUMMARY(lowest_copy), leave_frames, 0, NULL);
}

static bool is_register(struct location location, int index) {
    return location.kind == IN_REGISTER && location.index == index && location.size == 8;
}

/* Whether the instruction computes from the stack pointer. clang's alloca does that in another register. A
 * stack pointer that comes from anywhere else belongs to another stack, or to an older frame. */
static bool computes_from_stack_pointer(const struct step *step) {
    const struct encoding *e = &step->encoding;
    uint64_t derived = history.derived | SLOT_BIT(RSP);
    int source = step->operation == LOAD_ADDRESS       ? e->base
                 : step->inputs[0].kind == IN_REGISTER ? step->inputs[0].index
                                                       : NO_REGISTER;
    bool is_derived = step->operation < NOTHING && source < RIP && derived & SLOT_BIT(source);
    derived &= ~step->writes;
    if (is_derived && step->outputs[0].kind == IN_REGISTER) derived |= SLOT_BIT(step->outputs[0].index);
    history.derived = derived;
    return is_derived;
}

/* Assembly that must push steps over the red zone and back, which is no end of a frame. */
static bool releases_frame(const struct step *step) {
    struct location source = step->inputs[0];
    if (step->operation == MOVE)
        return source.kind == AT_REGISTER && (source.index == RSP || source.index == RBP);
    return step->operation == ADD && is_register(step->outputs[0], RSP) && step->immediate > 0 &&
           step->immediate != RED_ZONE_SIZE;
}

bool stack_translate(const struct step *step) {
    const struct encoding *e = &step->encoding;
    if (e->address != history.end) history = (struct history){0};
    /* A jump that follows the end of a frame is a tail call, or the dynamic linker's way to a function. */
    if (step->operation == JUMP && !step->pushed && (step->is_return || history.has_released))
        leave_function(step->is_return ? 8 : 0);
    history.end = e->address + e->length, history.has_released = releases_frame(step);
    bool is_derived = computes_from_stack_pointer(step);
    lower_stack(step->pushed);
    if (!is_derived || !is_register(step->outputs[0], RSP)) return true;
    if (step->operation == LOAD_ADDRESS && e->base == RSP && e->index == NO_REGISTER)
        return lower_stack(-(int64_t)e->displacement), true;
    if ((step->operation != ADD && step->operation != SUBTRACT) || step->inputs[1].kind != IMMEDIATE)
        return false;
    return lower_stack(step->operation == ADD ? -step->immediate : step->immediate), true;
}
