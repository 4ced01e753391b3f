/* Stack variables: the frame that holds an address, then the variable in scope there. */
#include "check/objects.h"
#include "check/questions.h"
#include "engine/seam.h"
#include "ranges.h"

enum { MOST_FRAMES_SEARCHED = 512 };
/* A formula is postfix code, in pairs of an operation and its argument. */
SHARED enum { FORMULA_LENGTH = 24 };
SHARED enum {
    FORMULA_END,
    FORMULA_CONSTANT,
    FORMULA_REGISTER,
    FORMULA_LOAD,
    FORMULA_PLUS,
    FORMULA_MINUS,
    FORMULA_TIMES
};

struct variable {
    int64_t base, offset, size, type;
    int64_t is_indirect; /* then `size` is the index of its formula */
    int64_t standing;
};

struct frame_variables {
    int64_t function, count, is_unoptimized;
    struct variable items[]; /* followed by the formulas */
};

uint64_t stack_low, stack_high;

static struct extent {
    uint64_t low, high, cfa, function;
    uint64_t alloca_size; /* 0 if it is not known */
} extents[64];
static uint64_t extent_count;
static struct extent probed;
static uint64_t alloca_size, alloca_room;
static struct ranges parked;

static struct frame_variables *variables_of(const struct frame *frame) {
    struct frame_rule *rule = frame->rule;
    if (unlikely(!rule->variables)) {
        struct answer answer = rule->pc ? ASK(ASK_VARIABLES, rule->pc) : (struct answer){0};
        rule->variables =
            answer.size ? copy_of(answer.words, answer.size) : allocate_zeroed(sizeof *rule->variables);
    }
    return rule->variables;
}

static bool evaluate(const int64_t *code, const struct frame *frame, uint64_t *result) {
    uint64_t values[FORMULA_LENGTH + 1] = {0}, *top = values;
    for (; code[0] != FORMULA_END; code += 2) {
        if (code[0] == FORMULA_CONSTANT) {
            *++top = code[1];
        } else if (code[0] == FORMULA_REGISTER) {
            if (!frame_register(frame, code[1], ++top)) return false;
        } else if (code[0] == FORMULA_LOAD) {
            if (!memory_read_word(*top, top)) return false;
            *top &= UINT64_MAX >> (64 - 8 * code[1]);
        } else {
            uint64_t right = *top--;
            *top = code[0] == FORMULA_PLUS    ? *top + right
                   : code[0] == FORMULA_MINUS ? *top - right
                                              : *top * right;
        }
    }
    *result = *top;
    return true;
}

void stack_hide_variable(const struct object *variable) {
    struct frame_variables *variables =
        variables_of(&(struct frame){.rule = frame_rule_at(variable->frame_pc)});
    for (struct variable *each = variables->items; each < variables->items + variables->count; each++)
        if ((uint32_t)each->offset == variable->frame_offset && !each->is_indirect &&
            each->standing == variable->standing)
            each->size = 0;
}

bool stack_is_unoptimized(const struct object *variable) {
    return variables_of(&(struct frame){.rule = frame_rule_at(variable->frame_pc)})->is_unoptimized;
}

void stack_probe(int64_t step) {
    uint64_t sp = cpu->registers[RSP];
    if (sp != probed.low) probed.high = sp;
    probed.low = sp + step;
}

void stack_note_alloca(uint64_t padded_size, uint64_t slack) {
    alloca_size = padded_size - slack, alloca_room = padded_size & -16;
}

void stack_extend(uint64_t pc, uint64_t new_sp, uint64_t argument_room) {
    struct frame frame = frame_innermost(pc, cpu->registers);
    if (frame.sp == probed.low) frame.sp = probed.high;
    uint64_t size = frame.sp - new_sp == alloca_room ? alloca_size : 0;
    probed.low = alloca_room = 0;
    if (new_sp >= frame.sp || frame.is_guess) return;
    uint64_t low = new_sp + argument_room, high = frame.sp + argument_room;
    for (struct extent *extent = extents; extent < extents + COUNT_OF(extents); extent++)
        if (extent->low < high && low < extent->high) *extent = (struct extent){0};
    extents[extent_count++ % COUNT_OF(extents)] =
        (struct extent){low, high, frame.cfa, variables_of(&frame)->function, size};
}

/* Until its declaration has run, an array's address and size are stale, so they must fit a known extent. */
static void find_dynamic(uint64_t address, const struct frame *frame, struct object *object) {
    const struct frame_variables *variables = variables_of(frame);
    const struct extent *extent = extents;
    /* One that reaches below the stack pointer was made by an earlier call, and has been given back. */
    while (!(address - extent->low < extent->high - extent->low && extent->low >= frame->sp &&
             extent->cfa == frame->cfa && extent->function == (uint64_t)variables->function))
        if (++extent == extents + COUNT_OF(extents)) return;
    object->storage = STORAGE_STACK, object->frame_offset = INT32_MAX, object->low = extent->low,
    object->high = extent->high;
    uint64_t start = (extent->low + 15) & -16;
    if (extent->alloca_size && address - start <= extent->alloca_size &&
        extent->alloca_size <= extent->high - start)
        object->low = start, object->high = start + extent->alloca_size;
    object->guard = (struct guard){&extent_count, extent_count, extent->low};
    const int64_t *formulas = (const int64_t *)(variables->items + variables->count);
    for (const struct variable *each = variables->items; each < variables->items + variables->count; each++) {
        uint64_t low, size;
        if (each->is_indirect && frame_register(frame, each->base, &low) &&
            memory_read_word(low + each->offset, &low) && evaluate(formulas + each->size, frame, &size) &&
            low - extent->low <= address - extent->low && size <= extent->high - low &&
            address - low <= size && extent->high - extent->low - size < 64)
            object->low = low, object->high = low + size, object->type = each->type,
            object->frame_offset = each->offset;
    }
}

static void find_variable(uint64_t address, const struct frame *frame, struct object *object) {
    const struct frame_variables *variables = variables_of(frame);
    object->frame_pc = frame->pc;
    for (const struct variable *each = variables->items; each < variables->items + variables->count; each++) {
        uint64_t low;
        if (each->is_indirect || !frame_register(frame, each->base, &low)) continue;
        if (frame->registers && each->standing >= VARIABLE_MAY_HAVE_ENDED) continue;
        uint64_t high = (low += each->offset) + each->size;
        if (address < low) {
            object->high = MIN(object->high, low);
        } else if (address >= high) {
            object->low = MAX(object->low, high);
        } else {
            object->storage = STORAGE_STACK, object->low = low, object->high = high,
            object->type = each->type;
            object->frame_offset = each->offset, object->standing = each->standing;
            return;
        }
    }
    if (variables->function) {
        object->low = address, object->high = address + 1;
        find_dynamic(address, frame, object);
    }
}

/* A coroutine may run on an array in some frame, and then the frames below it are alive. */
static bool is_on_thread_stack(struct frame frame) {
    enum { START_UP_FRAME = 128 };
    for (int depth = 0; depth < MOST_FRAMES_SEARCHED; depth++) {
        if (frame.rule->is_signal_frame) return false;
        if (frame.cfa + START_UP_FRAME - stack_high <= 2 * START_UP_FRAME) return true;
        if (!frame_step(&frame)) return frame.sp + START_UP_FRAME - stack_high <= 2 * START_UP_FRAME;
    }
    return false;
}

/* Arguments passed on the stack lie in the caller's frame, but are the callee's variables. */
static void find_in_frames(uint64_t address, struct frame frame, struct object *object) {
    struct frame callee = {0};
    for (int depth = 0; !frame.is_guess && depth < MOST_FRAMES_SEARCHED; depth++) {
        bool is_called = !frame.registers && !(callee.rule && callee.rule->is_signal_frame);
        if (is_called) object->guard = (struct guard){host(frame.sp - 8), frame.pc + 1, frame.sp - 8};
        if (address < frame.cfa && address + RED_ZONE >= frame.sp && !frame.rule->is_signal_frame) {
            object->low = MIN(address, frame.sp), object->high = frame.cfa;
            find_variable(address, &frame, object);
            if (object->storage != STORAGE_UNKNOWN || !callee.rule) return;
            struct object argument = *object;
            find_variable(address, &callee, &argument);
            object->low = MAX(object->low, argument.low), object->high = MIN(object->high, argument.high);
            if (argument.storage != STORAGE_UNKNOWN) *object = argument, object->guard = NEVER_HOLDS;
            return;
        }
        callee = frame;
        if (!frame_step(&frame)) return;
    }
}

bool stack_frame_holding(uint64_t address, struct frame *frame) {
    for (int depth = 0; !frame->is_guess && !frame->rule->is_signal_frame && depth < MOST_FRAMES_SEARCHED;
         depth++) {
        if (address < frame->cfa) return address + (depth ? 0 : RED_ZONE) >= frame->sp;
        if (!frame_step(frame)) break;
    }
    return false;
}

void stack_find(uint64_t address, struct place place, struct object *object) {
    uint64_t sp = cpu->registers[RSP];
    struct frame frame = place.pc ? frame_innermost(place.pc, cpu->registers) : frame_of_caller();
    *object = (struct object){.low = address, .high = address + 1, .guard = {&cpu->registers[RSP], sp, sp}};
    if (address + place.has_red_zone * RED_ZONE >= sp)
        find_in_frames(address, frame, object);
    else if (is_on_thread_stack(frame))
        object->storage = STORAGE_DEAD_STACK;
}

void stack_park(uint64_t low, uint64_t high, const uint64_t *registers, uint64_t pc) {
    struct range *old = ranges_find(&parked, low);
    if (old) free((void *)(uintptr_t)old->value), ranges_remove(&parked, old->low, old->high);
    if (!registers || low >= high) return;
    struct cpu state = {.rip = pc};
    memcpy(state.registers, registers, sizeof state.registers);
    ranges_add(&parked, low, high, (uintptr_t)copy_of(&state, sizeof state));
}

void stack_exclude(uint64_t address, struct object *gap) {
    const struct range *stack = &(struct range){.low = stack_low, .high = stack_high};
    for (; stack; stack = ranges_overlapping(&parked, gap->low, gap->high))
        if (address < stack->low)
            gap->high = MIN(gap->high, stack->low);
        else
            gap->low = MAX(gap->low, stack->high);
}

/* Its frames cannot change until it runs, and then all that was learnt of stacks is forgotten. */
bool stack_find_parked(uint64_t address, struct object *object) {
    const struct range *range = ranges_find(&parked, address);
    if (!range) return false;
    const struct cpu *state = (const struct cpu *)(uintptr_t)range->value;
    struct frame frame = frame_innermost(state->rip, state->registers);
    frame.is_guess &= frame.cfa != frame.sp + 8; /* clone has no unwind information after its system call */
    if (address >= frame.sp) find_in_frames(address, frame, object);
    object->guard = ALWAYS_HOLDS;
    return true;
}
