/* The per-call half of the low-fat allocator. Python owns the size classes, their slots and the quarantine;
 * this pops and pushes the batches that Python refills and drains.
 *
 * Each size class has a region, so a block's slot follows from any address in it. A slot is a 16-byte header
 * and the object. META, one word, is kept twice. The copy just before the object has the object's address
 * added to it, and only ever lets a check pass. The guest can overwrite it, so all else reads the slot's
 * record, which lies far from any block. A wild store can reach even that, and must then do no harm to the
 * host. */
#pragma once

#include "engine/memory.h"

SHARED enum { REGION_BITS = 35, REGION_COUNT = 128, HEADER_SIZE = 16, RECORD_SIZE = 16 };
SHARED enum { TYPE_BITS = 18 };
SHARED enum family { FAMILY_MALLOC, FAMILY_NEW, FAMILY_NEW_ARRAY, FAMILY_CUSTOM };

union meta {
    uint64_t word; /* zero if the slot was never used */
    struct {
        uint64_t size : REGION_BITS,
                        type : TYPE_BITS,
                               is_weak : 1,
                               is_proven_array : 1,
                               alignment_bits : 6,
                               family : 2,
                               is_freed : 1;
    };
};

struct __attribute__((may_alias)) record {
    union meta meta;
    uint32_t allocation_stack, free_stack;
};

_Static_assert(sizeof(struct record) == RECORD_SIZE, "Python maps the records");

struct size_class {
    uint64_t start, slot_size, records, reciprocal;
    uint32_t shift, slot_count; /* the slots that Python has mapped */
};
extern struct size_class size_classes[REGION_COUNT];

/* Since the program began, whatever snapshots were restored. A realloc is an allocation and a free. */
extern struct heap_totals { unsigned long long allocations, frees, bytes; } heap_totals;

struct block {
    uint64_t address;
    struct record *record;
};

/* The block, live or freed, whose slot holds the address. Its record is NULL if there is none. */
static inline struct block heap_find(uint64_t address) {
    const struct size_class *class = &size_classes[(address >> REGION_BITS) % REGION_COUNT];
    uint64_t index = (unsigned __int128)((address - class->start) >> class->shift) * class->reciprocal >> 64;
    if (index >= class->slot_count) return (struct block){0};
    struct record *record = (struct record *)host(class->records) + index;
    if (!record->meta.word) return (struct block){0};
    uint64_t mask = ((UINT64_C(1) << record->meta.alignment_bits) - 1) % (UINT64_C(1) << REGION_BITS);
    return (struct block){(class->start + index * class->slot_size + HEADER_SIZE + mask) & ~mask, record};
}

static inline const void *heap_header(uint64_t block_address) { return host(block_address - 8); }
static inline uint64_t heap_seal(union meta meta, uint64_t block_address) {
    return meta.word + block_address;
}

/* Classes are defined in order of size. */
void heap_define_class(int region, uint64_t start, uint64_t slot_size, uint64_t records);
/* Returns 0 if there is no room. `alignment` is a power of two. */
uint64_t heap_allocate(uint64_t size, uint64_t alignment, enum family family, bool is_zeroed, uint32_t stack);
void heap_free(struct block block, uint32_t stack);
/* False if the block must move. */
bool heap_resize(struct block block, uint64_t size, uint32_t stack);
void heap_set_meta(struct block block, union meta meta);
/* The live block at or after an address, in a walk that starts at HEAP_START. */
struct block heap_next_live(uint64_t address);

/* Hands every batch back to Python. */
void heap_return_batches(void);
/* Replaces a batch that has fewer slots than wanted. */
void heap_top_up(int region, uint64_t wanted);
void heap_take_snapshot(void);
void heap_restore_snapshot(void);
