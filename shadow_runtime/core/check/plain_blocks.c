#include "check/plain_blocks.h"

#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/escapes.h"
#include "table.h"

enum { MATCH_COUNT = 1 << 11, FARTHEST_KEPT = 1 << 14, SMALLEST_FOLDED = 64 };

/* What is needed of an entry of the layout table. */
struct match {
    uint64_t key, low, high;
    unsigned flags;
    bool is_trailing;
};

static struct match recent_matches[MATCH_COUNT];

static NOINLINE void look_up(struct match *match, uint64_t key, uint32_t dynamic_type, uint64_t offset,
                             bool is_backward, uint32_t static_type) {
    struct layout layout = layout_find(dynamic_type, true, offset, is_backward, static_type);
    *match = (struct match){key, layout.low, layout.high, layout.flags, layout.rule == RULE_TRAILING_ARRAY};
}

/* As the layout table does, it takes the second element of a block for any later one. */
static inline uint64_t folded(uint32_t type, uint64_t offset) {
    if (offset < SMALLEST_FOLDED || offset > UINT32_MAX) return offset;
    uint64_t size = type_size(type);
    return offset / 2 < size || type_is_flexible(type) ? offset : size + (uint32_t)offset % (uint32_t)size;
}

static inline bool is_narrowed(const struct site_plan *plan, const struct match *match) {
    if (plan->action == CHECK_ESCAPE) return match->flags & LAYOUT_IS_MEMBER_ARRAY;
    return plan->flags & SITE_INDEXES_TYPE && !(match->flags & LAYOUT_IS_WIDE);
}

struct pass {
    uint64_t low, high;
    bool is_uniform;
};

static NOINLINE bool has_fixed_tail(struct block block, uint64_t root) {
    struct object object;
    object_from_block(block, &object);
    return type_has_fixed_tail(&object, root);
}

ALWAYS_INLINE bool has_type(const struct site_plan *plan, struct block block, uint64_t root, uint64_t address,
                            struct pass *pass) {
    uint32_t type = block.record->meta.type;
    uint64_t offset = root - block.address;
    bool is_backward = address < root;
    if (unlikely(is_backward) && (!offset || !is_in_force(RULE_END_OF_MEMBER))) return false;
    uint64_t place = folded(type, offset - is_backward) + is_backward, shift = 0;
    struct match far, *match = NULL;
    if (likely(place < FARTHEST_KEPT)) {
        uint64_t key = ((place << TYPE_BITS | type) << TYPE_BITS | plan->type) << 1 | is_backward;
        match = &recent_matches[mix(0, key) % MATCH_COUNT];
        if (unlikely(match->key != key)) look_up(match, key, type, place, is_backward, plan->type);
    }
    /* Bounds within the second element move along with it, and those that begin before it stay. */
    if (match && place != offset && is_narrowed(plan, match) && match->low >= type_size(type)) {
        if (match->high <= 2 * type_size(type))
            shift = offset - place;
        else
            match = NULL;
    }
    if (unlikely(!match)) look_up(match = &far, 0, type, offset, is_backward, plan->type);
    if (!(match->flags & LAYOUT_MATCHES) || (unlikely(match->is_trailing) && has_fixed_tail(block, root)))
        return false;
    pass->is_uniform = match->flags & LAYOUT_IS_UNIFORM;
    if (offset && type == (uint32_t)plan->type && plan->action == CHECK_ACCESS)
        type_note_element(block, address);
    /* A cursor over a struct's bytes may need a record; see `escape_check`. */
    bool steps_bytes = plan->type == TYPE_BYTES && plan->flags & SITE_ESCAPES_TO_MEMORY;
    if (!is_narrowed(plan, match)) return pass->is_uniform || !steps_bytes;
    pass->low = block.address + match->low + shift;
    pass->high = block.address + MIN((uint64_t)block.record->meta.size, match->high + shift);
    return !(plan->flags & SITE_ESCAPES_TO_MEMORY) || pass->high - pass->low > LARGEST_WALKED_MEMBER;
}

ALWAYS_INLINE bool is_plain(struct block block, uint64_t root) {
    return block.record && !block.record->meta.is_freed && root - block.address <= block.record->meta.size &&
           !custom_is_used;
}

ALWAYS_INLINE bool needs_layout(const struct site *site, struct block block) {
    return site->plan.type && !is_bytes(block.record->meta.type);
}

ALWAYS_INLINE bool passes(const struct site *site, struct block block, uint64_t root, uint64_t address,
                          struct pass *pass) {
    const struct site_plan *plan = &site->plan;
    /* A pointer may be handed on at its block's end, where no other starts. */
    uint64_t end = block.address + block.record->meta.size + (plan->action == CHECK_ESCAPE);
    *pass = (struct pass){block.address, end, true};
    if (needs_layout(site, block)) {
        if (!has_type(plan, block, root, address + site->first, pass)) return false;
    } else if (plan->type > TYPE_STRING && block.record->meta.type == UNTYPED &&
               plan->action == CHECK_ACCESS) {
        if (root == block.address) return false; /* which may give the block its type */
        pass->is_uniform = false;
    }
    return address + site->first >= pass->low && address + site->first < pass->high &&
           address + site->end <= pass->high;
}

bool passes_plainly(const struct site *site, uint64_t root, uint64_t address) {
    struct block block = heap_find(root - 1);
    return is_plain(block, root) && !settings.counts_excuses &&
           passes(site, block, root, address, &(struct pass){0});
}

bool passes_plainly_and_remembers(struct site *site, uint64_t root, uint64_t address) {
    struct block block = heap_find(root - 1);
    struct pass pass;
    if (!is_plain(block, root) || settings.counts_excuses || !passes(site, block, root, address, &pass))
        return false;
    struct object object;
    object_from_block(block, &object);
    site_remember_block(site, &object, root, pass.low, pass.high);
    if (pass.is_uniform && (site->plan.action == CHECK_ESCAPE || may_be_uniform(&object, site->plan.type)))
        site_remember_object(site, &object, root, pass.low, pass.high, true);
    return true;
}

/* Apart, so that the check of a block without a type saves no registers. */
static NOINLINE void check_with_layout(struct site *site, uint64_t root, uint64_t address,
                                       struct block block) {
    if (!passes(site, block, root, address, &(struct pass){0})) check_access(site, root, address);
}

void check_access_of_many(struct site *site, uint64_t root, uint64_t address) {
    if (unlikely(!in_heap(root) || may_be_noted(root) || site->must_look_again))
        return check_access(site, root, address);
    struct block block = heap_find(root - 1);
    if (unlikely(!is_plain(block, root))) return check_access(site, root, address);
    if (needs_layout(site, block)) return check_with_layout(site, root, address, block);
    if (unlikely(!passes(site, block, root, address, &(struct pass){0}))) check_access(site, root, address);
}
