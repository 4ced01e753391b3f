/* The requests by which an allocator declares its objects and pools. */
#include "requests/chunks.h"
#include "requests/state.h"

enum { MEMPOOL_AUTO_FREE = 1 };

union stored_pool {
    struct pool pool;
    uint64_t word;
};

static struct pool plain_pool(uint64_t red_zone, bool is_zeroed) {
    return (struct pool){.red_zone = red_zone, .is_zeroed = is_zeroed};
}

static bool find_pool(uint64_t anchor, struct pool *pool) {
    const struct range *entry = ranges_find(known(POOLS), anchor);
    if (entry) *pool = (union stored_pool){.word = entry->value}.pool;
    return entry;
}

static void store_pool(uint64_t anchor, struct pool pool) {
    struct pool earlier;
    if (find_pool(anchor, &earlier)) chunks_drop_pool(earlier.number);
    ranges_add(changed(POOLS), anchor, anchor + 1, (union stored_pool){pool}.word);
}

static void create_pool(uint64_t anchor, uint64_t red_zone, bool is_zeroed, uint64_t flags) {
    enum { LAST_NUMBER = (1 << POOL_NUMBER_BITS) - 1 };
    static uint64_t number;
    struct pool pool = plain_pool(red_zone, is_zeroed);
    pool.frees_inner_chunks = flags & MEMPOOL_AUTO_FREE;
    for (int tries = 0; tries < LAST_NUMBER; tries++)
        if (chunks_claim_pool(pool.number = number = number % LAST_NUMBER + 1))
            return store_pool(anchor, pool);
}

static void serve_pool_request(struct request *request, struct pool pool) {
    const uint64_t *a = request->arguments;
    switch (request->code) {
    case REQUEST_DESTROY_MEMPOOL:
        chunks_trim(request, pool, 0, 0);
        chunks_drop_pool(pool.number);
        return ranges_remove(changed(POOLS), a[0], a[0] + 1);
    case REQUEST_MEMPOOL_ALLOC:
        return chunk_allocate(request, pool, a[1], a[2]);
    case REQUEST_MEMPOOL_FREE:
        return chunk_free(request, pool, a[1]);
    case REQUEST_MEMPOOL_TRIM:
        return chunks_trim(request, pool, a[1], range_end(a[1], a[2]));
    case REQUEST_MOVE_MEMPOOL:
        ranges_remove(changed(POOLS), a[0], a[0] + 1);
        return store_pool(a[1], pool);
    case REQUEST_MEMPOOL_CHANGE:
        return chunk_move(request, pool, a[1], a[2], a[3]);
    }
}

bool serve_allocator_request(struct request *request) {
    const uint64_t *a = request->arguments;
    struct pool pool;
    switch (request->code) {
    case REQUEST_MALLOCLIKE_BLOCK:
        return chunk_allocate(request, plain_pool(a[2], a[3]), a[0], a[1]), true;
    case REQUEST_FREELIKE_BLOCK:
        return chunk_free(request, plain_pool(a[1], false), a[0]), true;
    case REQUEST_RESIZEINPLACE_BLOCK:
        return chunk_resize(request, plain_pool(a[3], false), a[0], a[1], a[2]), true;
    case REQUEST_CREATE_MEMPOOL:
        return create_pool(a[0], a[1], a[2], a[3]), true;
    case REQUEST_MEMPOOL_EXISTS:
        return request->result = find_pool(a[0], &pool), true;
    case REQUEST_DESTROY_MEMPOOL ... REQUEST_MEMPOOL_CHANGE:
        return find_pool(a[0], &pool) ? serve_pool_request(request, pool) : request_pass_on(request), true;
    default:
        return false;
    }
}
