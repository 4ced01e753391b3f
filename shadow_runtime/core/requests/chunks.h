/* The objects that a program declares, each in a pool.
 *
 * A chunk is on record until the program frees it. Its object in check/custom.h may go sooner: when smaller
 * chunks are cut from it, or its arena is freed. */
#pragma once

#include "requests/request.h"

/* Pool 0 holds those of MALLOCLIKE_BLOCK. */
enum { POOL_NUMBER_BITS = 20 };

struct pool {
    uint64_t number : POOL_NUMBER_BITS, is_zeroed : 1, frees_inner_chunks : 1, red_zone : 32;
};

/* A pool's number stays taken from the one call to the other. */
bool chunks_claim_pool(uint64_t number);
void chunks_drop_pool(uint64_t number);

void chunk_allocate(const struct request *request, struct pool pool, uint64_t address, uint64_t size);
/* These three report an address that is no chunk of the pool. */
void chunk_free(const struct request *request, struct pool pool, uint64_t address);
void chunk_resize(const struct request *request, struct pool pool, uint64_t address, uint64_t old_size,
                  uint64_t size);
/* No byte's mark changes. */
void chunk_move(const struct request *request, struct pool pool, uint64_t from, uint64_t to, uint64_t size);
/* Frees what the pool has outside the range. */
void chunks_trim(const struct request *request, struct pool pool, uint64_t low, uint64_t high);
