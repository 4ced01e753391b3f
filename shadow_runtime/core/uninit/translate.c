/* Emits the code that runs before each instruction while unset bits are tracked.
 *
 * Nearly all instructions touch no unset bit. For those it is enough to see that this is so, and to mark what
 * they store as set. The rest call `follow_instruction`. */
#include "engine/guest_state.h"
#include "engine/shadow_code.h"
#include "uninit/follow.h"
#include "uninit/stack.h"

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
    if (!stack_translate(step) || step->has_hidden_access) {
        IR_CALL(follow_instruction, READS_REGISTERS, ir_constant(place));
        return;
    }
    ir_value any = access_shadow(step);
    if (slots) any = either(any, ir_and_constant(IR_SUMMARY(unset_slots), slots));
    if (any) ir_call_if(any, NOT_EQUAL, ir_constant(0), follow_instruction, place, NULL);
}
