#include "check/escapes.h"

#include "check/code.h"
#include "check/dynamic_types.h"
#include "check/examine.h"
#include "check/literals.h"
#include "check/passings.h"

/* Further off, a pointer is more likely to have been moved to another object on purpose than by a bad index.
 */
enum { FARTHEST_STRAY = 4096, MOST_FRAMES_TRACED = 8 };

/* From an escape to the store that follows it. */
static struct pointer_origin being_stored;
static uint64_t place_loaded;

static struct site *site_at(uint64_t pc, unsigned actions, int value_register) {
    for (struct site *site = code_site_at(code_at(pc), pc); site; site = site->next_at_instruction)
        if (actions >> site->plan.action & 1 &&
            (value_register == NO_REGISTER || site->plan.base == value_register))
            return site;
    return NULL;
}

static const struct pointer_origin *noted_at(uint64_t pc, uint64_t value, uint64_t cfa) {
    const struct site *site = site_at(pc, 1 << NOTE_LOAD | 1 << NOTE_RESULT, NO_REGISTER);
    /* A load may follow a call at once, and then the address has a site for each. */
    for (; site; site = site->next_at_instruction)
        if (site->plan.action != CHECK_ESCAPE && origin_in_note(site->note, value, cfa))
            return &site->note->origin;
    return NULL;
}

static const struct pointer_origin STARTS_VARIABLE;

/* `caller` has passed the value in a register, to the function that runs at `callee`. */
static const struct pointer_origin *trace(struct frame caller, int index, uint64_t callee, uint64_t value) {
    for (int depth = 0; depth < MOST_FRAMES_TRACED && !caller.is_guess; depth++) {
        const struct source *source = source_of_argument(caller.pc, index, callee);
        uint64_t cfa = source->is_after_tail_call ? caller.sp : caller.cfa;
        if (source->kind == SOURCE_VARIABLE) return &STARTS_VARIABLE;
        if (source->kind == SOURCE_NOTED) return noted_at(source->place, value, cfa);
        if (source->kind == SOURCE_ESCAPE) {
            const struct site *site = site_at(source->place, 1 << CHECK_ESCAPE, source->argument_register);
            return site ? origin_in_note(site->note, value, cfa) : NULL;
        }
        index = source->place, callee = caller.pc;
        if (source->kind != SOURCE_PARAMETER || !frame_step(&caller)) break;
    }
    return NULL;
}

static const struct pointer_origin *look_up(const struct site *site, uint64_t root) {
    if (site->plan.source_kind == SOURCE_UNKNOWN) return NULL;
    struct frame frame = frame_innermost(site->pc, cpu->registers);
    if (site->plan.source_kind == SOURCE_NOTED)
        return noted_at(site->pc + site->plan.source, root, frame.cfa);
    return frame_step(&frame) ? trace(frame, site->plan.source, site->pc, root) : NULL;
}

const struct pointer_origin *origin_of_root(const struct site *site, uint64_t root) {
    if (likely(!may_be_noted(root))) return NULL;
    const struct pointer_origin *origin = look_up(site, root);
    return origin == &STARTS_VARIABLE ? NULL : origin;
}

bool root_starts_variable(const struct site *site, uint64_t root) {
    return site->plan.source_kind == SOURCE_PARAMETER && !(site->plan.flags & SITE_IS_OPTIMIZED) &&
           look_up(site, root) == &STARTS_VARIABLE;
}

const struct pointer_origin *origin_of_argument(uint64_t hooked_function, uint64_t value) {
    static const int arguments[] = {RDI, RSI, RDX, RCX, R8, R9};
    if (likely(!may_be_noted(value))) return NULL;
    const struct pointer_origin *origin = NULL;
    /* If two registers hold the value, one may be an end and the other a start, and either may be this. */
    for (size_t i = 0; i < COUNT_OF(arguments); i++) {
        if (cpu->registers[arguments[i]] != value) continue;
        if (origin && i < 2) return NULL;
        if (origin) break;
        if (!(origin = trace(frame_of_caller(), arguments[i], hooked_function, value))) break;
    }
    return origin == &STARTS_VARIABLE ? NULL : origin;
}

/* With no origin, the pointer is an ordinary one. */
static void hand_on(struct site *site, const struct pointer_origin *origin) {
    if (site->plan.flags & SITE_ESCAPES_AS_ARGUMENT) {
        origin_note(&site->note, site->pc, origin);
        /* The note must not outlive the next run of the site, so that must come here too. */
        if (origin) site_forget(site);
        site->must_look_again = origin;
    } else if (origin && site->plan.flags & SITE_ESCAPES_AS_RESULT) {
        origin_keep_result(origin);
    } else if (origin) {
        being_stored = *origin;
    }
}

/* As after `copy->cursor = old->cursor + (copy - old)`. */
static bool is_relocated(const struct object *object, uint64_t root, uint64_t value, struct place place) {
    if (value - object->high > FARTHEST_STRAY && object->low - value > FARTHEST_STRAY) return true;
    /* Variables lie side by side, so a plain overflow gets from the start of one to the start of the next. */
    if (object->storage != STORAGE_HEAP && root == object->low) return false;
    struct object other;
    object_find(value, false, place, &other);
    bool is_copy = object->storage == STORAGE_HEAP || (other.type == object->type && !is_bytes(other.type));
    return other.storage == object->storage && is_copy && value - other.low == root - object->low;
}

static bool is_followed(const struct object *object) {
    return (object->storage == STORAGE_STACK && object->standing == VARIABLE_IS_ALIVE) ||
           object->storage == STORAGE_GLOBAL || object->storage == STORAGE_LITERAL ||
           (object->storage == STORAGE_HEAP && !object->record->meta.is_freed);
}

/* The member array that a pointer to numbers or bytes walks, if any. */
static bool find_member(const struct site *site, struct suspect *s, uint64_t root, bool is_backward,
                        bool *is_uniform) {
    struct object *object = &s->object;
    if (!site->plan.type || is_bytes(object->type) || root - object->low >= object->high - object->low)
        return false;
    struct layout layout = type_match(object, root, is_backward, site->plan.type, USE_TEST);
    *is_uniform = layout.flags & LAYOUT_IS_UNIFORM;
    if (!(layout.flags & LAYOUT_IS_MEMBER_ARRAY)) return false;
    s->low = object->low + layout.low, s->high = MIN(object->low + layout.high, object->high);
    return true;
}

static bool starts_member(const struct site *site, struct object *object, uint64_t value) {
    return value < object->high &&
           type_match(object, value, false, site->plan.type, USE_TEST).flags & LAYOUT_IS_MEMBER_ARRAY;
}

void escape_check(struct site *site, uint64_t root, uint64_t value, const struct pointer_origin *of_root) {
    struct examination passed;
    struct suspect *s = &passed.suspect;
    struct place place = {site->pc, site->plan.flags & SITE_HAS_RED_ZONE, true};
    bool is_backward = (int64_t)(value - root) < 0;
    if (of_root && of_root->frame.cfa) of_root = NULL;
    if (!of_root || !object_of_origin(of_root, place, &s->object))
        of_root = NULL, object_find(root, is_backward, place, &s->object);
    struct object *object = &s->object;
    if (unlikely(object->storage == STORAGE_LITERAL)) {
        /* One literal may be the tail of another, so only its end is sure. */
        if (value < object->low) return hand_on(site, NULL);
        if (value >= object->high) literal_settle(object);
    }
    s->root = root, s->low = object->low, s->high = object->high;
    bool has_member = of_root && of_root->member_high, is_uniform = !of_root;
    bool steps_bytes = site->plan.type == TYPE_BYTES && site->plan.flags & SITE_ESCAPES_TO_MEMORY;
    /* `add (%rax), %rcx` takes the root from memory unseen, and so without the record that it may have. */
    bool has_lost_record = steps_bytes && site->plan.action == CHECK_ESCAPE && !site->plan.source_kind &&
                           value_filter[filter_index(root)];
    if (has_member)
        s->low = of_root->member_low, s->high = of_root->member_high;
    else if (has_lost_record)
        is_uniform = false;
    else if (!of_root || !steps_bytes)
        has_member = is_followed(object) && find_member(site, s, root, is_backward, &is_uniform);
    /* No block starts where another ends. */
    if (object->storage == STORAGE_HEAP && s->high == object->high) s->high++;
    bool is_inside = value - s->low < s->high - s->low;
    /* Inside a member, only the first byte's address tells it from the struct's bytes. */
    bool is_cursor = has_member && steps_bytes && s->high - s->low <= LARGEST_WALKED_MEMBER;
    /* So a cursor that comes there over the struct's bytes needs a record, of no member. */
    bool views_struct = steps_bytes && !has_member && !is_uniform && is_inside && is_followed(object);
    if (views_struct && starts_member(site, object, value))
        return hand_on(site,
                       &(struct pointer_origin){value, site->pc, .low = object->low, .high = object->high});
    bool is_in_object = value - object->low <= object->high - object->low;
    if (is_followed(object) && !is_in_object) origin_widen_reach(object, value);
    /* A root between two variables may have been meant as either. */
    bool is_sure = of_root || !is_backward || root != object->high || is_inside;
    if (is_followed(object) && is_sure &&
        (is_inside ? is_cursor : is_in_object || !is_relocated(object, root, value, place))) {
        bool keeps_member = has_member && (site->plan.type > TYPE_BYTES || is_cursor);
        return hand_on(site, &(struct pointer_origin){value, of_root && !is_inside ? of_root->pc : site->pc,
                                                      object->low, object->high, keeps_member ? s->low : 0,
                                                      keeps_member ? MIN(s->high, object->high) : 0,
                                                      .member_type = site->plan.type});
    }
    hand_on(site, NULL);
    if (!is_followed(object)) s->low = 0, s->high = GUEST_LIMIT;
    if (views_struct) s->low = value, s->high = value + 1;
    passed.is_uniform = is_uniform;
    if (!of_root) site_remember(site, &passed);
}

void escape_from_variable(struct site *site, uint64_t variable, uint64_t offset) {
    uint64_t value = variable + offset;
    struct object object = {variable, variable + site->plan.object_size, .storage = STORAGE_GLOBAL};
    bool is_inside = offset < (uint64_t)site->plan.object_size;
    if (!is_inside) origin_widen_reach(&object, value);
    bool is_stray = !is_inside && !is_relocated(&object, variable, value, (struct place){0});
    hand_on(site, is_stray ? &(struct pointer_origin){value, site->pc, .low = object.low, .high = object.high}
                           : NULL);
    site->low = 0, site->span = site->must_look_again ? 0 : site->plan.object_size;
}

static void step_pointer(struct site *site, uint64_t place) {
    const struct site_plan *plan = &site->plan;
    uint64_t root, value = plan->root_constant;
    if (!memory_read_word(place, &root)) return;
    value = root + (plan->root_register == NO_REGISTER ? value : value * cpu->registers[plan->root_register]);
    const struct pointer_origin *of_root = origin_kept_at(place, root);
    if (of_root && of_root->frame.cfa) being_stored = *of_root, being_stored.value = value;
    if (of_root && !of_root->frame.cfa)
        escape_check(site, root, value, of_root);
    else
        check_access(site, root, value);
    if (being_stored.pc) origin_keep_at(place, &being_stored), being_stored.pc = 0;
}

static void note_store(struct site *site) {
    uint64_t place = site_address(site), value = cpu->registers[site->plan.root_register];
    struct pointer_origin of_frame;
    if (may_be_noted(value)) origins_count_look();
    const struct pointer_origin *origin =
        being_stored.pc && being_stored.value == value ? &being_stored : origin_of_root(site, value);
    if (!origin && value - stack_low < stack_high - stack_low &&
        origin_of_stack_pointer(site->pc, place, value, &of_frame))
        origin = &of_frame;
    if (origin) origin_keep_at(place, origin);
    being_stored.pc = 0;
}

static void note_copy(struct site *site, uint64_t place) {
    struct pointer_origin of_frame;
    uint64_t value;
    if (memory_read_word(place, &value) && value - stack_low < stack_high - stack_low &&
        origin_of_stack_pointer(site->pc, place, value, &of_frame))
        origin_keep_after_store(place, &of_frame);
}

/* The load overwrites a register that its address is made from. */
static bool loses_address(const struct site_plan *plan) {
    return plan->root_register == plan->base || plan->root_register == plan->index_register;
}

static void note_load(struct site *site) {
    uint64_t place = loses_address(&site->plan) ? place_loaded : site_address(site);
    origins_count_look();
    const struct pointer_origin *origin = origin_kept_at(place, cpu->registers[site->plan.root_register]);
    origin_note(&site->note, site->pc,
                origin && origin->frame.cfa && !origin_frame_has_ended(origin) ? NULL : origin);
}

static void note_result(struct site *site) {
    origin_note(&site->note, site->pc, origin_take_result(cpu->registers[RAX]));
}

static void pass_result(struct site *site) { origin_keep_result(origin_of_root(site, cpu->registers[RAX])); }

static ir_value pointer(const void *address) { return ir_constant((uintptr_t)address); }

/* Its marks in `value_filter`. */
static ir_value marks_of(ir_value value) {
    ir_value index = ir_and_constant(ir_xor(value, ir_shift_right(value, 13)), VALUE_FILTER_SIZE - 1);
    return ir_load(ir_among_statics(index), ir_static(value_filter), 1);
}

static ir_value noted_mark_of(ir_value value) { return ir_and_constant(marks_of(value), VALUE_IS_NOTED); }

static void call_unless_zero(ir_value condition, void *helper, struct site *site, ir_value argument) {
    ir_call_if(condition, NOT_EQUAL, ir_constant(0), helper, (uintptr_t)site, argument);
}

/* A note for this value must be renewed even if the record that made it has gone. */
static void emit_note(struct site *site, void *helper) {
    call_unless_zero(marks_of(ir_register(site->plan.root_register)), helper, site, NULL);
}

/* The value is on the stack, and the place is above it or elsewhere. */
static ir_value may_dangle(ir_value value, ir_value place) {
    ir_value low = ir_load_from(&stack_low, 8), height = ir_subtract(value, low);
    ir_value is_on_stack = ir_holds(height, BELOW, ir_subtract(ir_load_from(&stack_high, 8), low));
    return ir_and(is_on_stack, ir_holds(ir_subtract(place, low), ABOVE, height));
}

void emit_after_copy(struct site *site, ir_value start) {
    for (int offset = 0; offset < site->plan.size; offset += 8) {
        ir_value place = ir_add_constant(start, offset);
        call_unless_zero(seam_is_direct ? may_dangle(ir_peek(place, 0), place) : ir_constant(1), note_copy,
                         site, place);
    }
}

static void emit_note_store(struct site *site, ir_value place) {
    ir_value value = ir_register(site->plan.root_register);
    ir_value matters = site->plan.flags & SITE_MAY_DANGLE ? may_dangle(value, place) : ir_constant(0);
    if (site->plan.source_kind) matters = ir_or(matters, noted_mark_of(value));
    if (site->plan.flags & SITE_ESCAPES_TO_MEMORY)
        matters = ir_or(matters, ir_load_from(&being_stored.pc, 8));
    call_unless_zero(matters, note_store, site, NULL);
}

void emit_origin_site(struct site *site, ir_value place) {
    switch (site->plan.action) {
    case NOTE_LOAD:
        if (loses_address(&site->plan)) ir_store(place, ir_statics(), ir_static(&place_loaded), 8);
        return;
    case NOTE_RESULT:
        return emit_note(site, note_result);
    case PASS_RESULT:
        return call_unless_zero(noted_mark_of(ir_register(RAX)), pass_result, site, NULL);
    case NOTE_STORE:
        return emit_note_store(site, place);
    case STEP_POINTER:
        IR_CALL(step_pointer, READS_REGISTERS, pointer(site), place);
    }
}

void emit_after_load(struct site *site) { emit_note(site, note_load); }

static ir_value recorded_place(ir_value address) {
    return ir_load(ir_among_statics(ir_and_constant(address, 8 * (PLACE_COUNT - 1))),
                   ir_static(recorded_places), 8);
}

static void see_store_in_word(uint64_t size, uint64_t word) { origins_see_store(size, word * 8); }

/* A store that leaves a record behind with the same value would pin one object's end on the next one's start.
 */
void emit_store_watch(ir_value address, int size) {
    ir_value first = size > 8 ? ir_add_constant(address, 7) : address, word = ir_shift_right(first, 3);
    if (size <= 8) return ir_call_if(word, EQUAL, recorded_place(first), see_store_in_word, size, word);
    ir_value hits = ir_holds(recorded_place(first), EQUAL, word);
    for (int i = 1; i < MIN(size, 32) / 8; i++)
        hits = ir_or(
            hits, ir_holds(recorded_place(ir_add_constant(first, 8 * i)), EQUAL, ir_add_constant(word, i)));
    ir_call_if(hits, NOT_EQUAL, ir_constant(0), origins_see_store, size, address);
}
