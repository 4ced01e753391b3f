#include "check/memos.h"

#include "table.h"

enum { MEMO_COUNT = 4096 };

static uint64_t generation = 1;

static struct block_memo {
    const struct site *site;
    uint64_t generation, meta, block_offset, relative_low, relative_span;
} block_memos[MEMO_COUNT];

/* Its places count from the start of the block. */
static struct uniform_memo {
    const struct site *site;
    uint64_t generation, meta, root_low, root_span, low, span;
} uniform_memos[MEMO_COUNT];

static struct object_memo {
    const struct site *site;
    uint64_t generation, root_low, root_span, low, span;
    struct guard guard;
} object_memos[MEMO_COUNT], memos_by_call[MEMO_COUNT];

/* Hashing guest addresses only makes a run ask what the last one asked, so that the cache has the answers. */
static struct block_memo *block_memo(const struct site *site, uint64_t meta, uint64_t offset) {
    return &block_memos[mix(mix(site->pc, meta), offset) % MEMO_COUNT];
}

static struct uniform_memo *uniform_memo(const struct site *site, uint64_t meta) {
    return &uniform_memos[mix(site->pc * 0x9e3779b1, meta) % MEMO_COUNT];
}

static struct object_memo *object_memo(const struct site *site, uint64_t root) {
    return &object_memos[mix(site->pc << 16, root) % MEMO_COUNT];
}

/* An answer about a caller's variable holds during one of its calls, and a loop makes several in turn. */
static struct object_memo *memo_by_call(const struct site *site, uint64_t root, uint64_t return_address) {
    return &memos_by_call[mix(mix(site->pc << 16, root), return_address) % MEMO_COUNT];
}

static bool is_of(const struct object_memo *memo, const struct site *site) {
    return memo->site == site && memo->generation == generation;
}

void memo_keep_block(const struct site *site) {
    *block_memo(site, site->meta, site->block_offset) = (struct block_memo){
        site, generation, site->meta, site->block_offset, site->relative_low, site->relative_span};
}

void memo_keep_uniform(struct site *site, const struct object *block) {
    uint64_t meta = block->record->meta.word, start = block->low;
    site->has_met_uniform = true;
    *uniform_memo(site, meta) = (struct uniform_memo){
        site, generation, meta, site->root_low - start, site->root_span, site->low - start, site->span};
}

void memo_keep_object(const struct site *site, uint64_t root) {
    struct object_memo *memo = object_memo(site, root);
    if (is_of(memo, site) && memo->guard.word == site->guard.word && memo->guard.value != site->guard.value)
        *memo_by_call(site, root, memo->guard.value) = *memo;
    *memo = (struct object_memo){site,      generation, site->root_low, site->root_span,
                                 site->low, site->span, site->guard};
}

static bool recall_uniform(struct site *site, struct block block) {
    union meta meta = block.record->meta;
    const struct uniform_memo *memo = uniform_memo(site, meta.word);
    if (memo->site != site || memo->generation != generation || memo->meta != meta.word) return false;
    site->root_low = block.address + memo->root_low, site->root_span = memo->root_span;
    site->low = block.address + memo->low, site->span = memo->span;
    site->guard = (struct guard){heap_header(block.address), heap_seal(meta, block.address), UINT64_MAX};
    return true;
}

static bool tests_blocks_inline(const struct site *site) {
    return site->tier == TIER_INLINE_BLOCK || site->tier == TIER_INLINE_CONSTANT;
}

static bool recall_block(struct site *site, uint64_t root) {
    struct block block = heap_find(root - 1);
    if (!block.record) return false;
    /* Inline code that tests for the last block would never see the other kind of answer. */
    if (site->has_met_uniform && !tests_blocks_inline(site) && recall_uniform(site, block)) return true;
    const struct block_memo *memo = block_memo(site, block.record->meta.word, root - block.address);
    if (memo->site != site || memo->generation != generation) return false;
    site->meta = memo->meta, site->block_offset = memo->block_offset;
    site->relative_low = memo->relative_low, site->relative_span = memo->relative_span;
    return true;
}

static bool recall_object(struct site *site, uint64_t root) {
    const struct object_memo *memo = object_memo(site, root);
    if (!is_of(memo, site)) return false;
    uint64_t word = load_word(memo->guard.word);
    if (word != memo->guard.value && !is_of(memo = memo_by_call(site, root, word), site)) return false;
    site->root_low = memo->root_low, site->root_span = memo->root_span;
    site->low = memo->low, site->span = memo->span, site->guard = memo->guard;
    return true;
}

bool memo_recall(struct site *site, uint64_t root) {
    return in_heap(root) ? recall_block(site, root) : recall_object(site, root);
}

void memos_forget(void) { generation++; }
