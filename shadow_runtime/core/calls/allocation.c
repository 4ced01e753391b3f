/* The malloc family, operators new and delete, and a program's own allocators. */
#include "calls/heap_queries.h"
#include "calls/returns.h"
#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/examine.h"
#include "requests/requests.h"
#include "uninit/uninit.h"

enum { RECORDED_DEPTH = 28 };

static uint32_t stack_of(const struct call *call) {
    return stack_intern(call->hook->address, frame_of_caller(), RECORDED_DEPTH);
}

static uint64_t size_of(const struct call *call) {
    const struct allocation_rule *rule = &call->hook->allocation;
    uint64_t size = call_argument(call, rule->size);
    if (rule->factor != NO_ARGUMENT && __builtin_mul_overflow(size, call_argument(call, rule->factor), &size))
        return UINT64_MAX;
    return rule->flags & ALLOCATION_FILLS_PAGES && !(size >> REGION_BITS) ? (size + PAGE - 1) & -PAGE : size;
}

/* The real function knows how to fail: it sets errno, or calls the new-handler and throws. */
static bool fail(const struct call *call) {
    static const int registers[] = {RDI, RSI, RDX};
    const struct allocation_rule *rule = &call->hook->allocation;
    if (rule->family == FAMILY_MALLOC) cpu->registers[registers[rule->size]] = UINT64_C(1) << 62;
    if (rule->pointer != NO_ARGUMENT) cpu->registers[registers[rule->pointer]] = 0;
    return false;
}

static uint64_t new_block(const struct call *call, uint64_t size, uint64_t alignment, uint32_t stack) {
    const struct allocation_rule *rule = &call->hook->allocation;
    bool is_zeroed = rule->flags & ALLOCATION_IS_ZEROED;
    uint64_t address = heap_allocate(size, alignment, rule->family, is_zeroed, stack);
    if (address) requests_forget(address, size);
    if (address && !is_zeroed) heap_perturb(address, size);
    if (uninit_is_on() && address && !is_zeroed) uninit_mark_unset(address, size);
    return address;
}

static void release(struct block block, uint32_t stack) {
    if (unlikely(custom_is_used)) custom_forget(block.address, block.address + block.record->meta.size);
    requests_forget(block.address, block.record->meta.size);
    heap_free(block, stack);
}

static bool allocate(const struct call *call) {
    const struct allocation_rule *rule = &call->hook->allocation;
    uint64_t alignment =
        rule->flags & ALLOCATION_IS_PAGE_ALIGNED ? PAGE : call_argument(call, rule->alignment);
    if (rule->flags & ALLOCATION_ROUNDS_ALIGNMENT && alignment > 1 && !(alignment >> REGION_BITS))
        alignment = UINT64_C(2) << (63 - __builtin_clzll(alignment - 1));
    uint64_t result = call_argument(call, rule->result);
    bool is_posix = rule->result != NO_ARGUMENT;
    if (alignment & (alignment - 1) ||
        (is_posix && (alignment < 8 || memory_accessible(result, 8, PROT_WRITE) < 8)))
        return fail(call);
    uint64_t address = new_block(call, size_of(call), alignment, stack_of(call));
    if (!address) return fail(call);
    if (rule->factor != NO_ARGUMENT && call_argument(call, 0) > 1)
        type_note_calloc(address, call_argument(call, 1));
    if (!is_posix) return call_return(call, address);
    memory_will_write(result, 8);
    memcpy(host(result), &address, 8);
    uninit_mark_set(result, 8);
    return call_return(call, 0);
}

static void accuse(const struct call *call, enum problem problem, uint64_t pointer, struct block block) {
    struct suspect s = call_suspect(call);
    s.problem = problem, s.address = s.root = pointer, s.type = call->hook->allocation.family;
    if (call->hook->allocation.size != NO_ARGUMENT)
        s.size = call_argument(call, call->hook->allocation.size);
    else if (block.record)
        s.size = block.record->meta.size;
    if (block.record)
        object_from_block(block, &s.object);
    else if (!in_heap(pointer))
        object_find(pointer, false, (struct place){0}, &s.object);
    if (block.record && block.record->meta.family == FAMILY_CUSTOM) s.object.storage = STORAGE_CUSTOM;
    suspect_judge(&s);
    stop_if_asked(s.pc);
}

static bool is_matched(const struct call *call, union meta meta) {
    const struct allocation_rule *rule = &call->hook->allocation;
    if (meta.family != rule->family) return false;
    if (rule->family != FAMILY_NEW && rule->family != FAMILY_NEW_ARRAY) return true;
    bool has_size = rule->size == NO_ARGUMENT || call_argument(call, rule->size) == meta.size;
    return has_size && MAX(call_argument(call, rule->alignment), HEADER_SIZE) == UINT64_C(1)
                                                                                     << meta.alignment_bits;
}

/* Whether the block may be freed. A bad free is reported, and does nothing. */
static bool may_free(const struct call *call, uint64_t pointer, struct block block) {
    if (unlikely(!block.record || block.address != pointer || block.record->meta.is_freed)) {
        accuse(call, block.address == pointer ? DOUBLE_FREE : INVALID_FREE, pointer, block);
        return false;
    }
    if (unlikely(!is_matched(call, block.record->meta))) accuse(call, MISMATCHED_FREE, pointer, block);
    return true;
}

static struct block block_of(uint64_t pointer) {
    return in_heap(pointer) ? heap_find(pointer - 1) : (struct block){0};
}

static bool reallocate(const struct call *call, uint64_t pointer) {
    struct block old = block_of(pointer);
    uint64_t size = size_of(call), address = 0;
    if (!may_free(call, pointer, old)) return call_return(call, 0);
    uint32_t stack = stack_of(call);
    requests_forget(pointer, old.record->meta.size);
    if (heap_resize(old, size, stack)) return call_return(call, pointer);
    if (size) {
        if (!(address = new_block(call, size, 0, stack))) return fail(call);
        uint64_t kept = memory_accessible(pointer, MIN(size, (uint64_t)old.record->meta.size), PROT_READ);
        memory_will_write(address, kept);
        memmove(host(address), host(pointer), kept);
        uninit_copy(address, pointer, kept);
    }
    release(old, stack);
    return call_return(call, address);
}

bool allocation_enter(const struct call *call) {
    uint64_t pointer = call_argument(call, call->hook->allocation.pointer);
    enum hook_kind kind = call->hook->kind;
    if (!pointer)
        return kind == HOOK_ALLOCATE || kind == HOOK_REALLOCATE ? allocate(call) : call_return(call, 0);
    if (kind == HOOK_REALLOCATE) return reallocate(call, pointer);
    struct block block = block_of(pointer);
    if (kind == HOOK_USABLE_SIZE)
        return call_return(call, block.address == pointer ? block.record->meta.size : 0);
    if (may_free(call, pointer, block)) release(block, stack_of(call));
    return call_return(call, 0);
}

bool custom_enter(const struct call *call) {
    const struct allocation_rule *rule = &call->hook->allocation;
    uint64_t pointer = call_argument(call, rule->pointer);
    if (rule->flags == ALLOCATION_ENDS_TRACKING) {
        if (!returns_awaited_from(HOOK_CUSTOM)) custom_end_tracking();
        return false;
    }
    /* A pointer that is in no known object may have come from an allocating function that was not named. */
    struct block block = custom_find(pointer);
    /* A wrapper's second free is the fault of its caller. */
    if (!block.record && block_of(pointer).address == pointer && pointer &&
        block_of(pointer).record->meta.is_freed)
        block = block_of(pointer);
    if (pointer && rule->flags != ALLOCATION_ONLY_LOOKS && !returns_awaited_from(HOOK_CUSTOM) &&
        !custom_release_empty(pointer) && block.record) {
        bool is_stale = block.record->meta.is_freed && block.address != pointer;
        if (!is_stale && !may_free(call, pointer, block)) return call_return(call, 0);
        if (!is_stale && rule->size == NO_ARGUMENT) custom_mark_freed(block, stack_of(call));
    }
    returns_await(call);
    return false;
}

void custom_leave(const struct call *call, uint64_t result) {
    const struct allocation_rule *rule = &call->hook->allocation;
    struct block old = custom_find(call_argument(call, rule->pointer));
    /* The program may use all that it is told it has. */
    if (rule->flags == ALLOCATION_ONLY_LOOKS && old.record && !old.record->meta.is_freed &&
        result > old.record->meta.size)
        custom_add(old.address, result, old.record->allocation_stack);
    if (rule->size == NO_ARGUMENT) return;
    if (rule->result != NO_ARGUMENT &&
        ((uint32_t)result || !memory_read_word(call_argument(call, rule->result), &result)))
        return;
    if (old.record && (result || !size_of(call))) custom_mark_freed(old, stack_of(call));
    if (!result || result >= GUEST_LIMIT) return;
    /* A plain wrapper's blocks are better known as what they are. */
    struct block block = block_of(result);
    bool is_counted_outside = !size_of(call) && returns_awaited_from(HOOK_CUSTOM);
    if (!is_counted_outside && (block.address != result || block.record->meta.size != size_of(call)))
        custom_add(result, size_of(call), stack_of(call));
}
