#include "check/plain_blocks.h"

#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/escapes.h"
#include "table.h"

enum { MATCH_COUNT = 1 << 10, FARTHEST_KEPT = 512, SMALLEST_FOLDED = 64 };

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
    struct object block;
    uint64_t low, high;
    bool is_uniform;
};

static inline __attribute__((always_inline)) bool has_type(const struct site_plan *plan, uint64_t root,
                                                           uint64_t address, struct pass *pass) {
    const struct object *block = &pass->block;
    uint64_t offset = root - block->low;
    bool is_backward = address < root;
    if (is_backward && (!offset || !is_in_force(RULE_END_OF_MEMBER))) return false;
    uint64_t place = folded(block->type, offset - is_backward) + is_backward;
    struct match far, *match = NULL;
    if (likely(place < FARTHEST_KEPT)) {
        uint64_t key = ((place << TYPE_BITS | block->type) << TYPE_BITS | plan->type) << 1 | is_backward;
        match = &recent_matches[mix(0, key) % MATCH_COUNT];
        if (unlikely(match->key != key)) look_up(match, key, block->type, place, is_backward, plan->type);
    }
    if (!match || (place != offset && is_narrowed(plan, match)))
        look_up(match = &far, 0, block->type, offset, is_backward, plan->type);
    if (!(match->flags & LAYOUT_MATCHES) || (match->is_trailing && type_has_fixed_tail(block, root)))
        return false;
    pass->is_uniform = match->flags & LAYOUT_IS_UNIFORM;
    if (offset && block->type == (uint32_t)plan->type && plan->action == CHECK_ACCESS)
        type_note_element(block, address);
    /* A cursor over a struct's bytes may need a record; see `escape_check`. */
    bool steps_bytes = plan->type == TYPE_BYTES && plan->flags & SITE_ESCAPES_TO_MEMORY;
    if (!is_narrowed(plan, match)) return pass->is_uniform || !steps_bytes;
    pass->low = block->low + match->low, pass->high = MIN(block->high, block->low + match->high);
    return !(plan->flags & SITE_ESCAPES_TO_MEMORY) || pass->high - pass->low > LARGEST_WALKED_MEMBER;
}

static inline __attribute__((always_inline)) bool passes(const struct site *site, uint64_t root,
                                                         uint64_t address, struct pass *pass) {
    const struct site_plan *plan = &site->plan;
    struct block block = heap_find(root - 1);
    if (!block.record || block.record->meta.is_freed || root - block.address > block.record->meta.size ||
        custom_is_used || settings.counts_excuses)
        return false;
    object_from_block(block, &pass->block);
    /* A pointer may be handed on at its block's end, where no other starts. */
    pass->low = pass->block.low, pass->high = pass->block.high + (plan->action == CHECK_ESCAPE);
    pass->is_uniform = true;
    if (plan->type && !is_bytes(pass->block.type)) {
        if (!has_type(plan, root, address + site->first, pass)) return false;
    } else if (plan->type > TYPE_STRING && pass->block.type == UNTYPED && plan->action == CHECK_ACCESS) {
        if (root == block.address) return false; /* which may give the block its type */
        pass->is_uniform = false;
    }
    return address + site->first - pass->low < span_of(site, pass->low, pass->high);
}

bool passes_plainly(const struct site *site, uint64_t root, uint64_t address) {
    struct pass pass;
    return passes(site, root, address, &pass);
}

bool passes_plainly_and_remembers(struct site *site, uint64_t root, uint64_t address) {
    struct pass pass;
    if (!passes(site, root, address, &pass)) return false;
    site_remember_block(site, &pass.block, root, pass.low, pass.high);
    if (pass.is_uniform &&
        (site->plan.action == CHECK_ESCAPE || may_be_uniform(&pass.block, site->plan.type)))
        site_remember_object(site, &pass.block, root, pass.low, pass.high, true);
    return true;
}
