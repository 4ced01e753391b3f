/* Emits the checks while Unicorn translates. */
#include "calls/hooks.h"
#include "calls/overlaps.h"
#include "check/code.h"
#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/escapes.h"
#include "check/examine.h"
#include "check/excuses.h"
#include "check/hot_sites.h"
#include "check/lanes.h"
#include "check/repeats.h"
#include "engine/guest_state.h"
#include "requests/forbidden.h"
#include "requests/requests.h"

static struct code *code;
static struct site *first_site;
static bool checks_addresses, is_counted, has_lanes, is_saving;

static ir_value pointer(const void *address) { return ir_constant((uintptr_t)address); }

static void count(enum counter counter) {
    if (!settings.counts_checks) return;
    ir_value address = pointer(&counters[counter]);
    ir_store(ir_add_constant(ir_load(address, 0, 8), 1), address, 0, 8);
}

static ir_value register_plus(int index, int64_t constant) {
    if (index == NO_REGISTER) return ir_constant(constant);
    return constant ? ir_add_constant(ir_register(index), constant) : ir_register(index);
}

static ir_value address_of(const struct site *site) {
    const struct site_plan *plan = &site->plan;
    if (plan->base == RIP) return ir_constant(site->bias + plan->displacement);
    ir_value address = register_plus(plan->base, plan->displacement);
    if (plan->flags & SITE_IS_IN_THREAD) address = ir_add(address, ir_segment_base(FS_BASE));
    if (plan->index_register == NO_REGISTER) return address;
    return ir_add(address, ir_shift_left(ir_register(plan->index_register), __builtin_ctz(plan->scale)));
}

static bool is_plain_address(const struct site_plan *plan) {
    return plan->base < RIP && plan->index_register == NO_REGISTER && !(plan->flags & SITE_IS_IN_THREAD);
}

static ir_value saved_root_tag(const struct site_plan *plan) {
    return register_plus(plan->root_register, plan->root_offset + saved_root_salt(plan->root_constant));
}

static void save_root_in_slot(uint64_t tag, uint64_t slot) {
    struct saved_root *entry = &saved_roots[tag / 16 % SAVED_ROOT_COUNT];
    entry->tag = memory_read_word(slot, &entry->root) ? tag : 0;
}

static void save_root(const struct site *site) {
    const struct site_plan *plan = &site->plan;
    ir_value tag = saved_root_tag(plan);
    if (plan->size) {
        IR_CALL(save_root_in_slot, IGNORES_REGISTERS, tag, address_of(site));
        return;
    }
    ir_value entry = ir_among_statics(ir_and_constant(tag, (SAVED_ROOT_COUNT - 1) * 16));
    ir_store(tag, entry, ir_static(&saved_roots->tag), 8);
    ir_store(address_of(site), entry, ir_static(&saved_roots->root), 8);
}

static void check_offset_in_variable(struct site *site, ir_value address) {
    const struct site_plan *plan = &site->plan;
    ir_value offset = ir_subtract(
        address, plan->root == ROOT_IS_LOCAL ? register_plus(plan->root_register, plan->root_constant)
                 : plan->root == ROOT_IS_GLOBAL
                     ? ir_constant(site->bias + plan->root_constant)
                     : ir_add_constant(ir_segment_base(FS_BASE), plan->root_constant));
    if (has_lanes) return emit_lane_variable_checks(site, offset);
    ir_call_if(ir_subtract(offset, ir_load_from(&site->low, 8)), NOT_BELOW, ir_load_from(&site->span, 8),
               check_variable, (uintptr_t)site, offset);
}

/* False if nothing that is looked for needs the check. */
static bool count_check(struct site *site) {
    const struct site_plan *plan = &site->plan;
    bool is_typed = plan->type > TYPE_BYTES;
    if (plan->flags & (SITE_TYPE_IS_FROM_USE | SITE_TESTS_DOWNCAST)) return looks_for(TYPE_CONFUSION);
    count(plan->drops & DROPS_ROOT                  ? DEBUG_ADDRESS_ONLY
          : is_typed && !(plan->drops & DROPS_TYPE) ? WITH_TYPE
                                                    : WITH_ROOT);
    if (is_typed && looks_for(TYPE_CONFUSION) && plan->root < ROOT_IS_LOCAL) count(TYPE_CHECKS);
    if (looks_for(OUT_OF_BOUNDS))
        count(BOUNDS_CHECKS);
    else if (!is_typed || plan->root >= ROOT_IS_LOCAL)
        return false;
    if (plan->flags & SITE_IS_FOLLOWER && !settings.stops_at_findings) return false;
    if (!looks_for(TYPE_CONFUSION) && plan->root < ROOT_IS_LOCAL) site->plan.type = UNTYPED;
    return true;
}

static void check(struct site *site) {
    const struct site_plan *plan = &site->plan;
    ir_value address = has_lanes ? emit_lanes_start(site) : address_of(site), root;
    switch (plan->root) {
    case ROOT_IN_ADDRESS:
        root = has_lanes || !is_plain_address(plan)
                   ? ir_add_constant(address, plan->root_constant)
                   : register_plus(plan->base, (int64_t)plan->displacement + plan->root_constant);
        break;
    case ROOT_IN_REGISTER:
        root = register_plus(plan->root_register, plan->root_constant);
        break;
    case ROOT_BESIDE_INDEX:
        root = ir_subtract(address, register_plus(plan->root_register, -(int64_t)plan->root_constant));
        break;
    case ROOT_IN_SLOT:
        root = register_plus(plan->root_register, plan->root_offset);
        break;
    case ROOT_SAVED:
        root = saved_root_tag(plan);
        break;
    default:
        return check_offset_in_variable(site, address);
    }
    if (has_lanes) return emit_lane_checks(site, root);
    emit_root_check(site, root, address);
}

static void find_object(const struct site *site, uint64_t address, struct object *object) {
    object->record = NULL;
    if (in_heap(address) || custom_is_used)
        object_find(address, false, (struct place){site->pc, true, true}, object);
    if (object->record && object->record->meta.is_freed) object->record = NULL;
}

static void declare_type(const struct site *site, uint64_t address) {
    struct object object;
    find_object(site, address, &object);
    if (object.record && object.low == address && !object.type) type_set(&object, site->plan.type, false);
}

static void construct_type(const struct site *site, uint64_t address) {
    struct object object;
    find_object(site, address, &object);
    if (!object.record || address >= object.high) return;
    rule_applied = NO_RULE;
    type_match(&object, address, false, site->plan.type, USE_CONSTRUCT);
    excuse_count(rule_applied, &(struct suspect){.pc = site->pc, .here = site->pc});
}

static bool follows_pointers(void) { return looks_for(OUT_OF_BOUNDS); }

static void act(struct site *site) {
    const struct site_plan *plan = &site->plan;
    switch (plan->action) {
    case CHECK_ACCESS:
        if (count_check(site)) check(site);
        return;
    case CHECK_ESCAPE:
        if (follows_pointers()) check(site);
        return;
    case STEP_POINTER ... PASS_RESULT:
        if (follows_pointers()) emit_origin_site(site, address_of(site));
        return;
    case NOTE_COPY:
        return;
    case NOTE_ALLOCA_SIZE:
        IR_CALL(stack_note_alloca, IGNORES_REGISTERS, address_of(site), ir_constant(plan->low));
        return;
    case CHECK_ADDRESS:
        checks_addresses = true;
        return;
    case SAVE_ROOT:
        return save_root(site);
    case DECLARE_TYPE:
    case CONSTRUCT_TYPE:
        if (looks_for(TYPE_CONFUSION))
            IR_CALL(plan->action == DECLARE_TYPE ? declare_type : construct_type, READS_REGISTERS,
                    pointer(site), address_of(site));
        return;
    case EXTEND_STACK:
        if (plan->displacement) {
            IR_CALL(stack_probe, READS_REGISTERS, ir_constant(plan->displacement));
            return;
        }
        IR_CALL(stack_extend, READS_REGISTERS, ir_constant(site->pc),
                plan->index_register == NO_REGISTER
                    ? ir_register(plan->base)
                    : ir_subtract(ir_register(plan->base), ir_register(plan->index_register)),
                ir_constant(plan->low));
        return;
    }
}

/* A function's opening block keeps its caller's registers for it. Nothing but a `pop` reads them again, and
 * that looks for no record of a pointer. */
static bool saves_register(const struct instruction *instruction) {
    enum { PUSH = 0x50, REX_B = 0x41, CALLEE_SAVED = 1 << RBX | 1 << RBP | 0xf << R12 };
    static unsigned unsaved;
    if (instruction->starts_block)
        unsaved = code->mode == CODE_PLANNED && instruction->address == code->origin ? CALLEE_SAVED : 0;
    if (!unsaved || !instruction->uses_stack_pointer) return false;
    const uint8_t *bytes = host(instruction->address);
    unsigned low_bits = bytes[*bytes == REX_B] - PUSH,
             pushed = low_bits < 8 ? 1 << (low_bits + 8 * (*bytes == REX_B)) : 0;
    bool is_first = unsaved & pushed;
    unsaved &= ~pushed;
    return is_first;
}

bool must_start_block(uint64_t address) { return hook_at(address) || is_client_request(address); }

void translate_instruction(const struct instruction *instruction) {
    code = code_at(instruction->address);
    struct hook *hook = instruction->starts_block ? hook_at(instruction->address) : NULL;
    if (hook) ir_jump_if(IR_CALL(hook_run, WRITES_REGISTERS, pointer(hook)));
    requests_translate(instruction);
    overlaps_translate_jump(instruction);
    if (code->mode == CODE_PLANNED && looks_for(OUT_OF_BOUNDS)) repeats_translate(instruction);

    checks_addresses =
        code->mode != CODE_PLANNED && !instruction->uses_stack_pointer && !instruction->has_fixed_address;
    is_counted = false, has_lanes = instruction->has_lanes, is_saving = saves_register(instruction);
    first_site = code_site_at(code, instruction->address);
    for (struct site *site = first_site; site; site = site->next_at_instruction) act(site);
    if (has_lanes && checks_addresses && looks_for(OUT_OF_BOUNDS))
        emit_lane_address_checks(instruction->address, code->mode == CODE_RUNTIME);
}

void translate_instruction_end(const struct instruction *instruction) {
    (void)instruction;
    for (struct site *site = first_site; site; site = site->next_at_instruction)
        if (site->plan.action == SAVE_ROOT_AFTER)
            save_root(site);
        else if (site->plan.action == NOTE_LOAD && follows_pointers())
            emit_after_load(site);
        else if (site->plan.action == NOTE_COPY && follows_pointers())
            emit_after_copy(site, address_of(site));
}

void translate_access(const struct instruction *instruction, ir_value address, int size, bool is_write) {
    if (is_write && follows_pointers() && instruction->branch == NOT_A_BRANCH && !is_saving)
        emit_store_watch(address, size);
    forbidden_translate_access(instruction, address, size, is_write);
    /* What a call pushes is no access of the program's, and libc reads strings a vector at a time. */
    if (!checks_addresses || !looks_for(OUT_OF_BOUNDS) || (is_write && instruction->branch != NOT_A_BRANCH))
        return;
    if (!is_counted) {
        count(code->mode == CODE_PLANNED ? DEBUG_ADDRESS_ONLY : ADDRESS_ONLY);
        count(BOUNDS_CHECKS);
    }
    bool is_second_half = is_counted && instruction->is_vector; /* the portable engine splits vectors */
    is_counted = true;
    if (instruction->is_vector && !is_write && (code->mode == CODE_RUNTIME || is_second_half)) return;
    uint64_t details = MIN(size, UINT8_MAX) | (is_write ? ACCESS_WRITES : 0) |
                       (code->mode == CODE_RUNTIME ? ACCESS_IN_RUNTIME : 0);
    IR_CALL(check_address, READS_REGISTERS, ir_constant(instruction->address | details << ACCESS_SIZE_SHIFT),
            address);
}
