#include "requests/leave.h"

#include "check/custom.h"
#include "check/excuses.h"
#include "engine/decode.h"
#include "engine/machine.h"
#include "requests/forbidden.h"
#include "requests/marks.h"
#include "requests/spans.h"

void leave_change_silence(bool is_more_silent) {
    uint64_t thread = machine_get_register(FS_BASE);
    struct ranges *threads = changed(SILENT_THREADS);
    struct range *entry = ranges_find(threads, thread);
    if (entry && is_more_silent)
        entry->value++;
    else if (is_more_silent)
        ranges_add(threads, thread, thread + 1, 1);
    else if (entry && !--entry->value)
        ranges_remove(threads, thread, thread + 1);
}

static bool is_silent(void) {
    return known(SILENT_THREADS)->tree && ranges_find(known(SILENT_THREADS), machine_get_register(FS_BASE));
}

static uint64_t maker_of(const struct record *record) {
    return *stack_addresses(record->allocation_stack, &(size_t){0});
}

/* A pointer to an arena is also one to its first object, if no header comes between. */
static bool is_arena_pointer(const struct suspect *s) {
    struct object arena;
    object_find_outermost(s->root, false, (struct place){s->here, s->here != 0, false}, &arena);
    return arena.storage == STORAGE_UNKNOWN ? s->root % PAGE == 0 : s->root == arena.low;
}

/* For an access that leaves a live declared object, and touches nothing forbidden. */
static bool is_allocators_business(const struct suspect *s, uint64_t end) {
    bool is_backward = s->address < s->object.low;
    uint64_t landing = is_backward ? s->address : MAX(s->address, s->object.high);
    struct block other = custom_find(landing);
    if (!other.record) return is_backward || spans_cover(known(OPENED), landing, end);
    /* Objects of two kinds may be parts of one whole, as are a GObject and its private data. */
    return other.record->meta.is_freed || maker_of(other.record) != maker_of(s->object.record) ||
           (landing == s->address && is_arena_pointer(s));
}

static bool may_leave_object(const struct suspect *s, uint64_t end) {
    if (marks_first_forbidden(s->address, end) < end) {
        /* A site may check ahead of a request that opens the memory, so the access itself must decide. */
        if (s->name || decode_instruction(s->pc).has_lanes) return false;
        return forbidden_expect(s), true;
    }
    /* Freeing forbids an object, so the allocator has opened this one again. */
    if (s->object.record->meta.is_freed) return true;
    if (!is_allocators_business(s, end) || !applies(RULE_ANNOTATED_ALLOCATOR)) return false;
    return excuse_count(RULE_ANNOTATED_ALLOCATOR, s), true;
}

bool has_leave(const struct suspect *s) {
    if (is_silent()) return true;
    bool is_bad_address = s->problem == OUT_OF_BOUNDS || s->problem == USE_AFTER_FREE;
    if ((!is_bad_address && s->problem != FORBIDDEN_ACCESS) || s->address >= GUEST_LIMIT) return false;
    uint64_t end = s->address + MIN(s->size, GUEST_LIMIT);
    if (spans_cover(known(IGNORED), s->address, s->address + 1)) return true;
    if (!is_bad_address || forbidden_is_judging) return false;
    if (custom_is_declared(s->object.record)) return may_leave_object(s, end);
    struct range block = live_block_at(s->address);
    bool is_in_block = block.low <= s->address && end <= block.high;
    return in_heap(s->address) && !is_in_block && spans_cover(known(OPENED), s->address, end);
}
