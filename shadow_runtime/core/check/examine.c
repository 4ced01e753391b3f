#include "check/examine.h"

#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/escapes.h"
#include "check/excuses.h"
#include "check/literals.h"
#include "engine/machine.h"

enum { TESTS_UNDECLARED_TYPE = SITE_TYPE_IS_FROM_USE | SITE_TESTS_DOWNCAST };

static inline bool is_within(uint64_t address, uint64_t size, uint64_t low, uint64_t high) {
    return address >= low && address <= high && size <= high - address;
}

bool is_widened_read(const struct suspect *s) {
    return !s->is_write && s->size > 1 && s->address % s->size == 0 && s->address < s->high &&
           s->address + s->size > s->low && applies(RULE_WIDENED_READ);
}

ALWAYS_INLINE bool is_in_live_block(uint64_t address, uint64_t size) {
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
    suspect->root = address, suspect->type = UNTYPED, suspect->left_at = 0;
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
    if (s.problem == OUT_OF_BOUNDS && is_widened_read(&s)) return excuse_count(rule_applied, &s);
    if (details & ACCESS_IN_RUNTIME && suspects_are_muted()) return;
    suspect_judge(&s);
    stop_if_asked(pc);
}

void check_address(uint64_t access, uint64_t address) {
    if (in_heap(address) && unlikely(!is_in_live_block(address, (uint8_t)(access >> ACCESS_SIZE_SHIFT))))
        judge_address(access, address);
}

static enum use use_of(const struct site_plan *plan) {
    if (plan->flags & SITE_ONLY_TESTS_TYPE) return USE_TEST;
    if (plan->flags & SITE_CONSTRUCTS)
        return plan->flags & SITE_TYPE_IS_GUESS ? USE_PERHAPS_CONSTRUCT : USE_CONSTRUCT;
    return plan->flags & SITE_WRITES ? USE_WRITE : USE_READ;
}

/* A type that no variable declares is held against the object only where that one's own is sure. */
static bool is_refuted(const struct site_plan *plan, const struct object *object, struct layout layout) {
    if (object->record && object->record->meta.is_weak) return false;
    if (plan->flags & SITE_TESTS_DOWNCAST)
        return (layout.flags & (LAYOUT_IS_DOWNCAST | LAYOUT_REFINES)) == LAYOUT_IS_DOWNCAST;
    return (layout.flags & (LAYOUT_KIND_DIFFERS | LAYOUT_MAY_BE_ROOM)) == LAYOUT_KIND_DIFFERS;
}

static enum problem mismatch(const struct site_plan *plan, const struct suspect *s, struct layout layout) {
    if (plan->flags & TESTS_UNDECLARED_TYPE)
        return is_refuted(plan, &s->object, layout) ? TYPE_CONFUSION : NO_PROBLEM;
    if (plan->flags & SITE_CONSTRUCTS && applies(RULE_PLACEMENT_NEW)) return NO_PROBLEM;
    if (layout.flags & LAYOUT_IS_DOWNCAST && !(plan->flags & SITE_IS_OPTIMIZED)) return TYPE_CONFUSION;
    uint64_t size = type_size(plan->type), offset = s->address - s->root;
    bool is_shared =
        (uint64_t)layout.shared >= size || (offset < size && offset + s->size <= (uint64_t)layout.shared);
    return is_shared && applies(layout.rule) ? TYPE_ABUSE : TYPE_CONFUSION;
}

static void narrow(struct suspect *s, uint64_t low, uint64_t high) {
    s->low = MAX(s->low, low), s->high = MIN(s->high, high);
}

bool narrow_to_layout(struct suspect *s, struct layout layout) {
    uint64_t start = s->object.low;
    if (unlikely(layout.strict_low < layout.strict_high)) {
        if (is_within(s->address, s->size, start + layout.strict_low, start + layout.strict_high)) {
            narrow(s, start + layout.strict_low, start + layout.strict_high);
            return false;
        }
        applies(layout.rule);
    }
    if (!(layout.flags & LAYOUT_IS_WIDE)) narrow(s, start + layout.low, start + layout.high);
    return true;
}

bool take_origin(const struct pointer_origin *origin, struct place place, struct suspect *s) {
    s->left_at = 0;
    if (likely(!origin)) return false;
    if (origin->frame.cfa) {
        if (s->address - origin->low >= origin->high - origin->low) return false;
        s->object = (struct object){origin->low, origin->high, .storage = STORAGE_DEAD_STACK,
                                    .frame_pc = origin->frame.pc};
    } else if (!object_of_origin(origin, place, &s->object)) {
        return false;
    }
    /* What is true of this pointer need not be of the next with its value. */
    s->object.guard = NEVER_HOLDS, s->left_at = origin->pc;
    return true;
}

/* With a period, the member is that of the element which the access lands in. */
static void narrow_to_member(const struct site_plan *plan, bool is_open_ended, struct suspect *s) {
    uint64_t low = s->root + plan->low;
    if (plan->period && plan->outer_high &&
        !is_within(s->address, s->size, s->root + plan->outer_low, s->root + plan->outer_high))
        return narrow(s, s->root + plan->outer_low, s->root + plan->outer_high);
    if (plan->period) {
        int64_t distance = s->address - low, remainder = distance % plan->period;
        low += distance - remainder - (remainder < 0 ? plan->period : 0);
    }
    uint64_t high = low + (plan->high - plan->low);
    bool is_flexible = plan->flags & SITE_IS_FLEXIBLE;
    if (!is_flexible && plan->flags & SITE_IS_TRAILING && is_open_ended) {
        /* Unless excuses are counted, the wider bounds are worth remembering before an access needs them. */
        bool is_needed = s->address + s->size > high || !settings.counts_excuses;
        is_flexible = is_needed && applies(RULE_TRAILING_ARRAY);
    }
    narrow(s, low, is_flexible ? UINT64_MAX : high);
}

static bool may_hold(const struct object *object, uint64_t pointer, uint32_t type) {
    if (type <= TYPE_STRING || is_bytes(object->type)) return true;
    return layout_find(object->type, object->record, pointer - object->low, false, type).flags &
           LAYOUT_MATCHES;
}

static bool is_resting(const struct site_plan *plan, const struct suspect *s) {
    uint64_t size = type_size(plan->type), distance = s->address - s->root;
    bool is_next = plan->flags & SITE_INDEXES_TYPE && distance >= size && distance < 2 * size;
    return is_next && s->address < s->object.high && may_hold(&s->object, s->root + size, plan->type) &&
           applies(RULE_RESTING_POINTER);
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
    if (unlikely(layout.rule == RULE_TRAILING_ARRAY) && !is_backward)
        type_fix_tail(&s->object, s->root, plan->type, &layout);
    result->is_uniform = layout.flags & LAYOUT_IS_UNIFORM && may_be_uniform(&s->object, plan->type);
    *is_open_ended = layout.flags & LAYOUT_IS_OPEN_ENDED;
    if (unlikely(!(layout.flags & LAYOUT_MATCHES))) {
        enum problem problem = mismatch(plan, s, layout);
        *is_open_ended = true;
        return looks_for(problem) && !is_resting(plan, s) ? problem : NO_PROBLEM;
    }
    if (plan->flags & SITE_IS_TRAILING && !(layout.flags & LAYOUT_IS_IN_UNION) &&
        type_has_fixed_tail(&s->object, s->root))
        *is_open_ended = false;
    if (unlikely(layout.strict_high) && layout.strict_low > layout.strict_high) applies(layout.rule);
    if (s->object.record && (uint32_t)plan->type == s->object.type)
        type_note_element((struct block){s->object.low, s->object.record}, s->address);
    if (plan->flags & SITE_INDEXES_TYPE && looks_for(SUBOBJECT_OVERFLOW))
        result->is_uniform &= narrow_to_layout(s, layout);
    return NO_PROBLEM;
}

static bool doubts_root(const struct site_plan *plan) {
    return plan->flags & SITE_HAS_LOST_ROOT ||
           (plan->flags & SITE_IS_DOUBTFUL && applies(RULE_MOVED_POINTER));
}

static enum problem examine_bounds(const struct site_plan *plan, struct suspect *s) {
    if (likely(is_within(s->address, s->size, s->low, s->high))) return NO_PROBLEM;
    bool may_be_widened = plan->flags & SITE_IS_OPTIMIZED && type_size(plan->type) != s->size;
    if ((may_be_widened || s->object.storage == STORAGE_LITERAL) && is_widened_read(s)) return NO_PROBLEM;
    if (s->object.storage == STORAGE_UNKNOWN || is_within(s->address, s->size, s->object.low, s->object.high))
        return SUBOBJECT_OVERFLOW;
    return doubts_root(plan) ? examine_address(s->address, s->size, s) : OUT_OF_BOUNDS;
}

static enum problem examine_without_root(const struct site_plan *plan, struct suspect *s) {
    enum problem problem = examine_address(s->address, s->size, s);
    s->object.guard = NEVER_HOLDS;
    return problem == OUT_OF_BOUNDS && plan->flags & SITE_IS_OPTIMIZED && is_widened_read(s) ? NO_PROBLEM
                                                                                             : problem;
}

/* Old programs keep `array - first_index`, which points into whatever lies before the array. Such a pointer
 * shows itself by reaching the inside of one object from an odd place in another. */
static NOINLINE bool is_biased(const struct site *site, struct place place, const struct suspect *s) {
    const struct object *near = &s->object;
    struct object far;
    object_find(s->address, false, place, &far);
    if (far.storage != near->storage || (far.record && far.record->meta.is_freed) ||
        !is_within(s->address, s->size, far.low, far.high) ||
        (far.low <= near->low && near->high <= far.high))
        return false;
    if (s->root == far.high && s->root == near->low) return false; /* `is_taken_as_end` has weighed that */
    bool is_misplaced = s->root >= near->high || !may_hold(near, s->root, s->type);
    if (near->storage == STORAGE_HEAP) {
        /* Optimised code may have moved a root that was neither loaded, received nor returned. */
        bool is_untraced = site->plan.flags & SITE_IS_OPTIMIZED && !site->plan.source_kind;
        return is_misplaced || origin_is_in_reach(&far, s->root) || (is_untraced && s->root != near->low);
    }
    /* The head of a circular list may be a node of which only the links exist. Empty, they point to it. */
    uint64_t link;
    if (s->type > TYPE_STRING && memory_read_word(s->address, &link) && link == s->root)
        origin_widen_reach(&far, s->root);
    if (origin_is_in_reach(&far, s->root)) return true;
    /* An optimiser, or the linker, folds the bias into a variable's address, which no escape then shows. */
    if (near->storage == STORAGE_STACK && !(site->plan.flags & SITE_IS_OPTIMIZED) &&
        stack_is_unoptimized(&far))
        return false;
    is_misplaced |= near->high - s->root < (uint64_t)site->plan.object_size;
    /* Variables lie side by side, so a plain overflow reaches the next one too, but only after some way. */
    bool has_passed_here = s->root - site->root_low < site->root_span;
    uint64_t element = s->address - (s->address - s->root) % MAX(type_size(s->type), 1);
    bool is_element = element >= far.low && may_hold(&far, element, s->type);
    return s->address > s->root && !has_passed_here && is_element && (is_misplaced || s->root != near->low);
}

/* The root lies between two variables. Heap blocks never touch. */
static bool is_taken_as_end(const struct site *site, struct place place, const struct suspect *s) {
    if (s->object.storage != STORAGE_HEAP && site->plan.flags & SITE_ROOT_STARTS_VARIABLE) return false;
    if (s->object.storage == STORAGE_STACK && root_starts_variable(site, s->root)) return false;
    if (s->object.storage == STORAGE_HEAP || (is_in_force(RULE_END_OF_OBJECT) && !settings.counts_excuses))
        return true;
    struct object next;
    object_find(s->root, false, place, &next);
    return next.storage == STORAGE_UNKNOWN || next.low != s->root || applies(RULE_END_OF_OBJECT);
}

/* An inlined memset or memcpy reaches the last word of its range from the start. */
static bool spans_arena(const struct site_plan *plan, struct place place, const struct suspect *s) {
    return s->object.storage == STORAGE_CUSTOM && plan->flags & SITE_IS_OPTIMIZED && is_bytes(plan->type) &&
           s->size >= 8 && s->address > s->root &&
           custom_is_whole_arena(s->root, s->address + s->size - s->root, place);
}

static inline enum problem examine(const struct site *site, uint64_t root, uint64_t address, uint64_t size,
                                   bool may_recall, struct examination *result) {
    const struct site_plan *plan = &site->plan;
    struct suspect *s = &result->suspect;
    struct place place = {site->pc, plan->flags & SITE_HAS_RED_ZONE, may_recall};
    s->address = address, s->size = size, s->root = root, s->type = plan->type;
    s->is_write = plan->flags & SITE_WRITES;
    result->is_uniform = true;
    bool is_backward = (int64_t)(address - root) < 0, is_open_ended = true;
    const struct pointer_origin *origin = may_be_noted(root) ? origin_of_root(site, root) : NULL;
    if (likely(!take_origin(origin, place, s))) {
        origin = NULL;
        object_find(root, is_backward, place, &s->object);
        if (unlikely(is_backward) && root == s->object.high && !is_taken_as_end(site, place, s))
            object_find(root, false, place, &s->object);
    }
    if (unlikely(s->object.storage == STORAGE_LITERAL)) {
        /* The linker stores one literal as the tail of another, and an optimiser folds offsets into them. */
        if (address < s->object.low) return s->object.guard = NEVER_HOLDS, NO_PROBLEM;
        if (address + size > s->object.high) literal_settle(&s->object);
    }
    s->low = s->object.low, s->high = s->object.high;

    if (s->object.storage == STORAGE_UNKNOWN) {
        if (in_heap(address)) return examine_without_root(plan, s);
        s->low = 0, s->high = HEAP_START;
        if (address >= HEAP_START) return s->object.guard = NEVER_HOLDS, NO_PROBLEM;
    } else if (unlikely(s->object.storage == STORAGE_DEAD_STACK)) {
        s->object.guard = NEVER_HOLDS;
        bool is_dead =
            address >= stack_low && address < cpu->registers[RSP] - (place.has_red_zone ? RED_ZONE : 0);
        return origin || (is_dead && !doubts_root(plan)) ? USE_AFTER_RETURN : NO_PROBLEM;
    } else if (unlikely(is_out_of_scope(&s->object))) {
        s->object.guard = NEVER_HOLDS;
        return is_within(address, size, s->low, s->high) && !doubts_root(plan) ? USE_AFTER_SCOPE : NO_PROBLEM;
    } else if (s->object.record && unlikely(s->object.record->meta.is_freed)) {
        bool is_inside = address - s->object.low <= s->object.high - s->object.low;
        s->object.guard = NEVER_HOLDS;
        return is_inside || !applies(RULE_MOVED_BY_REALLOC) ? USE_AFTER_FREE : examine_without_root(plan, s);
    } else if (unlikely(!is_within(address, size, s->low, s->high)) &&
               ((!origin && is_biased(site, place, s) && applies(RULE_BIASED_POINTER)) ||
                (spans_arena(plan, place, s) && applies(RULE_WHOLE_ARENA)))) {
        return s->object.guard = NEVER_HOLDS, NO_PROBLEM;
    } else if (unlikely(origin) && origin->member_high && origin->member_type == (uint32_t)plan->type) {
        if (looks_for(SUBOBJECT_OVERFLOW)) narrow(s, origin->member_low, origin->member_high);
    } else if (plan->type && root - s->low < s->high - s->low + is_backward) {
        enum problem problem = examine_type(plan, place, result, &is_open_ended);
        if (problem && (is_within(address, size, s->low, s->high) || !doubts_root(plan))) return problem;
    }
    if (plan->flags & SITE_NAMES_MEMBER && looks_for(SUBOBJECT_OVERFLOW)) {
        result->is_uniform = false;
        narrow_to_member(plan, is_open_ended, s);
    }
    enum problem problem = examine_bounds(plan, s);
    return looks_for(problem) ? problem : NO_PROBLEM;
}

enum problem examine_access(const struct site *site, uint64_t root, uint64_t address, uint64_t size,
                            bool may_recall, struct examination *result) {
    rule_applied = NO_RULE;
    enum problem problem = examine(site, root, address, size, may_recall, result);
    result->rule = rule_applied;
    /* The instruction has another site for its bounds, or accesses nothing. */
    if (unlikely(problem > TYPE_CONFUSION) && site->plan.flags & TESTS_UNDECLARED_TYPE)
        return result->suspect.object.guard = NEVER_HOLDS, NO_PROBLEM;
    return problem;
}
