#include "check/examine.h"

#include "check/custom.h"
#include "check/dynamic_types.h"
#include "engine/machine.h"

static inline bool is_within(uint64_t address, uint64_t size, uint64_t low, uint64_t high) {
    return address >= low && address <= high && size <= high - address;
}

/* Compilers and libraries read whole aligned words, of which they use a part. */
static bool is_partial_read(uint64_t address, uint64_t size, uint64_t low, uint64_t high) {
    return size > 1 && address % size == 0 && address < high && address + size > low;
}

static bool is_in_live_block(uint64_t address, uint64_t size) {
    struct block block = in_heap(address) ? heap_find(address) : (struct block){0};
    return block.record && !block.record->meta.is_freed &&
           is_within(address, size, block.address, block.address + block.record->meta.size);
}

enum problem examine_address(uint64_t address, uint64_t size, struct suspect *suspect) {
    if (!in_heap(address) || is_in_live_block(address, size)) return NO_PROBLEM;
    struct block block = heap_find(address);
    if (!block.record || address < block.address) {
        /* The bytes between two blocks are put down to the nearer. */
        struct block previous = heap_find(address - HEADER_SIZE);
        if (previous.record && previous.address <= address &&
            (!block.record ||
             address - previous.address - previous.record->meta.size < block.address - address))
            block = previous;
    }
    suspect->object = (struct object){0};
    suspect->root = address, suspect->type = UNTYPED;
    if (!block.record) return memory_accessible(address, 1, PROT_READ) ? OUT_OF_BOUNDS : NO_PROBLEM;
    object_from_block(block, &suspect->object);
    suspect->low = suspect->object.low, suspect->high = suspect->object.high;
    bool is_inside = address - block.address < MAX(block.record->meta.size, 1);
    return block.record->meta.is_freed && is_inside ? USE_AFTER_FREE : OUT_OF_BOUNDS;
}

void stop_if_asked(uint64_t pc) {
    if (!suspect_wants_stop()) return;
    cpu->rip = pc;
    machine_stop(STOP_FINDING, NULL);
}

static NOINLINE void judge_address(uint64_t access, uint64_t address) {
    uint64_t details = access >> ACCESS_SIZE_SHIFT, pc = access & (GUEST_LIMIT - 1), size = details & 0xff;
    struct suspect s = {
        .pc = pc, .here = pc, .address = address, .size = size, .is_write = details & ACCESS_WRITES};
    if (!(s.problem = examine_address(address, size, &s))) return;
    if (!s.is_write && s.problem == OUT_OF_BOUNDS) {
        if (is_partial_read(address, size, s.low, s.high)) return;
        /* Its string routines look at the rest of an aligned chunk a byte at a time. */
        if (details & ACCESS_IN_RUNTIME && is_within(address, size, s.low, (s.high + 15) & -16)) return;
    }
    if (details & ACCESS_IN_RUNTIME && suspects_are_muted()) return;
    suspect_judge(&s);
    stop_if_asked(pc);
}

void check_address(uint64_t access, uint64_t address) {
    if (in_heap(address) && unlikely(!is_in_live_block(address, (uint8_t)(access >> ACCESS_SIZE_SHIFT))))
        judge_address(access, address);
}

static enum use use_of(const struct site_plan *plan) {
    if (plan->flags & SITE_CONSTRUCTS)
        return plan->flags & SITE_TYPE_IS_GUESS ? USE_PERHAPS_CONSTRUCT : USE_CONSTRUCT;
    return plan->flags & SITE_WRITES ? USE_WRITE : USE_READ;
}

static enum problem mismatch(const struct site_plan *plan, const struct suspect *s, struct layout layout) {
    if (plan->flags & SITE_CONSTRUCTS) return NO_PROBLEM;
    /* An optimiser moves an access to a base class above the test that guards the downcast. */
    if (layout.flags & LAYOUT_IS_DOWNCAST && !(plan->flags & SITE_IS_OPTIMIZED)) return TYPE_CONFUSION;
    uint64_t size = type_size(plan->type), offset = s->address - s->root;
    bool is_shared =
        (uint64_t)layout.shared >= size || (offset < size && offset + s->size <= (uint64_t)layout.shared);
    return is_shared ? TYPE_ABUSE : TYPE_CONFUSION;
}

static void narrow(struct suspect *s, uint64_t low, uint64_t high) {
    s->low = MAX(s->low, low), s->high = MIN(s->high, high);
}

/* With a period, the member is that of the element which the access lands in. */
static void narrow_to_member(const struct site_plan *plan, bool is_open_ended, struct suspect *s) {
    uint64_t low = s->root + plan->low;
    if (plan->period) {
        int64_t distance = s->address - low, remainder = distance % plan->period;
        low += distance - remainder - (remainder < 0 ? plan->period : 0);
    }
    bool is_flexible = plan->flags & SITE_IS_FLEXIBLE || (plan->flags & SITE_IS_TRAILING && is_open_ended);
    narrow(s, low, is_flexible ? UINT64_MAX : low + (plan->high - plan->low));
}

static bool may_hold(const struct object *object, uint64_t pointer, uint32_t type) {
    if (type <= TYPE_STRING || is_bytes(object->type)) return true;
    return layout_find(object->type, object->record, pointer - object->low, false, type).flags &
           LAYOUT_MATCHES;
}

/* A pointer may rest just before its array, in the member that precedes it. */
static bool reaches_own_type(const struct site_plan *plan, const struct suspect *s) {
    uint64_t size = type_size(plan->type), distance = s->address - s->root;
    bool is_next = plan->flags & SITE_INDEXES_TYPE && distance >= size && distance < 2 * size;
    return is_next && s->address < s->object.high && may_hold(&s->object, s->root + size, plan->type);
}

static enum problem examine_type(const struct site_plan *plan, struct place place, struct examination *result,
                                 bool *is_open_ended) {
    struct suspect *s = &result->suspect;
    bool is_backward = (int64_t)(s->address - s->root) < 0;
    struct layout layout = type_match(&s->object, s->root, is_backward, plan->type, use_of(plan));
    if (unlikely(!(layout.flags & LAYOUT_MATCHES)) && is_backward && s->root == s->object.high) {
        /* It is no end pointer, then, but the start of the next object. */
        struct object next;
        object_find(s->root, false, place, &next);
        if (next.storage != STORAGE_UNKNOWN && next.low == s->root) {
            s->object = next, s->low = next.low, s->high = next.high;
            return NO_PROBLEM;
        }
    }
    result->is_uniform = layout.flags & LAYOUT_IS_UNIFORM;
    *is_open_ended = layout.flags & LAYOUT_IS_OPEN_ENDED;
    if (unlikely(!(layout.flags & LAYOUT_MATCHES))) {
        enum problem problem = mismatch(plan, s, layout);
        *is_open_ended = true;
        return looks_for(problem) && !reaches_own_type(plan, s) ? problem : NO_PROBLEM;
    }
    if (plan->flags & SITE_INDEXES_TYPE && !(layout.flags & LAYOUT_IS_WIDE) && looks_for(SUBOBJECT_OVERFLOW))
        narrow(s, s->object.low + layout.low, s->object.low + layout.high);
    return NO_PROBLEM;
}

static enum problem examine_bounds(const struct site_plan *plan, struct suspect *s) {
    if (likely(is_within(s->address, s->size, s->low, s->high))) return NO_PROBLEM;
    bool may_be_widened = plan->flags & SITE_IS_OPTIMIZED && !s->is_write && type_size(plan->type) != s->size;
    if (may_be_widened && is_partial_read(s->address, s->size, s->low, s->high)) return NO_PROBLEM;
    if (s->object.storage == STORAGE_UNKNOWN || is_within(s->address, s->size, s->object.low, s->object.high))
        return SUBOBJECT_OVERFLOW;
    return plan->flags & SITE_IS_DOUBTFUL ? examine_address(s->address, s->size, s) : OUT_OF_BOUNDS;
}

static enum problem examine_without_root(const struct site_plan *plan, struct suspect *s) {
    enum problem problem = examine_address(s->address, s->size, s);
    s->object.guard = NEVER_HOLDS;
    bool is_tolerated = problem == OUT_OF_BOUNDS && plan->flags & SITE_IS_OPTIMIZED && !s->is_write &&
                        is_partial_read(s->address, s->size, s->low, s->high);
    return is_tolerated ? NO_PROBLEM : problem;
}

/* Old programs keep `array - first_index`, which points into whatever lies before the array. Such a pointer
 * shows itself by reaching the inside of one object from an odd place in another. */
static NOINLINE bool is_biased(const struct site *site, struct place place, const struct suspect *s) {
    const struct object *near = &s->object;
    struct object far;
    object_find(s->address, false, place, &far);
    if (far.storage != near->storage || (far.record && far.record->meta.is_freed) ||
        !is_within(s->address, s->size, far.low, far.high))
        return false;
    bool is_misplaced = s->root >= near->high || !may_hold(near, s->root, s->type);
    if (near->storage == STORAGE_HEAP) return is_misplaced || s->root != near->low;
    is_misplaced |= near->high - s->root < (uint64_t)site->plan.object_size;
    /* Variables lie side by side, so a plain overflow reaches the next one too, but only after some way. */
    bool has_passed_here = s->root - site->root_low < site->root_span;
    uint64_t element = s->address - (s->address - s->root) % MAX(type_size(s->type), 1);
    bool is_element = element >= far.low && may_hold(&far, element, s->type);
    return s->address > s->root && !has_passed_here && is_element && (is_misplaced || s->root != near->low);
}

/* An inlined memset or memcpy reaches the last word of its range from the start. */
static bool spans_arena(const struct site_plan *plan, struct place place, const struct suspect *s) {
    return s->object.storage == STORAGE_CUSTOM && plan->flags & SITE_IS_OPTIMIZED && is_bytes(plan->type) &&
           s->size >= 8 && s->address > s->root &&
           custom_is_whole_arena(s->root, s->address + s->size - s->root, place);
}

enum problem examine_access(const struct site *site, uint64_t root, uint64_t address, uint64_t size,
                            bool may_recall, struct examination *result) {
    const struct site_plan *plan = &site->plan;
    struct suspect *s = &result->suspect;
    struct place place = {site->pc, plan->flags & SITE_HAS_RED_ZONE, may_recall};
    s->address = address, s->size = size, s->root = root, s->type = plan->type;
    s->is_write = plan->flags & SITE_WRITES;
    result->is_uniform = true;
    bool is_backward = (int64_t)(address - root) < 0, is_open_ended = true;
    object_find(root, is_backward, place, &s->object);
    s->low = s->object.low, s->high = s->object.high;

    if (s->object.storage == STORAGE_UNKNOWN) {
        if (in_heap(address)) return examine_without_root(plan, s);
        s->low = 0, s->high = HEAP_START;
        if (address >= HEAP_START) return s->object.guard = NEVER_HOLDS, NO_PROBLEM;
    } else if (unlikely(s->object.storage == STORAGE_DEAD_STACK)) {
        s->object.guard = NEVER_HOLDS;
        bool is_dead = address >= stack_low && address < cpu->registers[RSP] - (place.has_red_zone ? 128 : 0);
        return is_dead && !(plan->flags & SITE_IS_DOUBTFUL) ? USE_AFTER_RETURN : NO_PROBLEM;
    } else if (s->object.record && unlikely(s->object.record->meta.is_freed)) {
        /* After a realloc, programs move old pointers over by the difference. */
        bool is_inside = address - s->object.low <= s->object.high - s->object.low;
        s->object.guard = NEVER_HOLDS;
        return is_inside ? USE_AFTER_FREE : examine_without_root(plan, s);
    } else if (unlikely(!is_within(address, size, s->low, s->high)) &&
               (is_biased(site, place, s) || spans_arena(plan, place, s))) {
        return s->object.guard = NEVER_HOLDS, NO_PROBLEM;
    } else if (plan->type && (is_backward || root < s->object.high)) {
        enum problem problem = examine_type(plan, place, result, &is_open_ended);
        bool is_astray = plan->flags & SITE_IS_DOUBTFUL && !is_within(address, size, s->low, s->high);
        if (problem && !is_astray) return problem;
    }
    if (plan->flags & SITE_NAMES_MEMBER && looks_for(SUBOBJECT_OVERFLOW)) {
        result->is_uniform = false;
        narrow_to_member(plan, is_open_ended, s);
    }
    enum problem problem = examine_bounds(plan, s);
    return looks_for(problem) ? problem : NO_PROBLEM;
}
