#include "requests/chunks.h"

#include "check/custom.h"
#include "requests/marks.h"
#include "requests/state.h"
#include "uninit/uninit.h"

enum { RECORDED_DEPTH = 28 };

/* An entry's value is the chunk's size, and `more` is how many more chunks have been declared at its address,
 * as empty ones may be. The address GUEST_LIMIT stands for the pool itself. */
static uint64_t key_of(uint64_t pool, uint64_t address) {
    return pool * 2 * GUEST_LIMIT + MIN(address, GUEST_LIMIT);
}

static uint64_t address_of(const struct range *entry) { return entry->low % GUEST_LIMIT; }

static struct range *entry_at(struct pool pool, uint64_t address) {
    return address < GUEST_LIMIT ? ranges_find(changed(CHUNKS), key_of(pool.number, address)) : NULL;
}

static struct range *any_entry_in(struct pool pool, uint64_t low, uint64_t high) {
    low = key_of(pool.number, low), high = key_of(pool.number, high);
    return low < high ? ranges_overlapping(changed(CHUNKS), low, high) : NULL;
}

static void remove_entry(struct range *entry) { ranges_remove(changed(CHUNKS), entry->low, entry->high); }

bool chunks_claim_pool(uint64_t number) {
    uint64_t key = key_of(number, GUEST_LIMIT);
    return !ranges_find(known(CHUNKS), key) && ranges_add(changed(CHUNKS), key, key + 1, 0);
}

void chunks_drop_pool(uint64_t number) {
    ranges_remove(changed(CHUNKS), key_of(number, 0), key_of(number, GUEST_LIMIT) + 1);
}

static uint32_t stack_of(const struct request *request) {
    return stack_intern(0, frame_innermost(request->pc, cpu->registers), RECORDED_DEPTH);
}

/* An allocator may give an arena back before it says that the chunks in it are free. */
static bool is_there(uint64_t address, uint64_t size) {
    if (size >> REGION_BITS) return false;
    if (!in_heap(address)) return memory_accessible(address, 1, PAGE_MAPPED) && address + size <= HEAP_START;
    struct range block = live_block_at(address);
    return block.low <= address && address + size <= block.high;
}

static void forbid(uint64_t low, uint64_t high, uint64_t inside) {
    marks_forbid(low, high, inside);
    if (uninit_is_on() && low < high) uninit_mark_set(low, memory_accessible(low, high - low, PAGE_MAPPED));
}

static void forbid_red_zones(struct pool pool, uint64_t address, uint64_t size) {
    forbid(address - MIN((uint64_t)pool.red_zone, address), address, address);
    forbid(address + size, address + size + pool.red_zone, address);
}

static void open_fresh(uint64_t address, uint64_t size, bool is_zeroed) {
    marks_clear(address, address + size);
    if (uninit_is_on())
        (is_zeroed ? uninit_mark_set : uninit_mark_unset)(address,
                                                          memory_accessible(address, size, PAGE_MAPPED));
}

static void record(struct pool pool, uint64_t address, uint64_t size, uint32_t stack) {
    struct range *entry = entry_at(pool, address);
    uint64_t key = key_of(pool.number, address);
    if (entry)
        entry->more++, entry->value = size ?: entry->value;
    else
        ranges_add(changed(CHUNKS), key, key + 1, size);
    if (size && is_there(address, size)) custom_declare(address, size, stack);
}

void chunk_allocate(const struct request *request, struct pool pool, uint64_t address, uint64_t size) {
    if (!address || address >= GUEST_LIMIT) return;
    size = range_end(address, size) - address;
    record(pool, address, size, stack_of(request));
    open_fresh(address, size, pool.is_zeroed);
    forbid_red_zones(pool, address, size);
}

/* The chunk's own object, and not one that was cut from it. */
static struct block object_of(uint64_t address, uint64_t size) {
    struct block object = custom_find(address);
    return object.record && object.address == address && object.record->meta.size == size ? object
                                                                                          : (struct block){0};
}

static void release(struct pool pool, struct range *entry, uint32_t stack) {
    uint64_t address = address_of(entry), size = entry->value;
    /* Which of the chunks at one address is meant cannot be told, so the last to go takes the bytes. */
    if (entry->more) return (void)entry->more--;
    remove_entry(entry);
    for (struct range *inner;
         pool.frees_inner_chunks && (inner = any_entry_in((struct pool){0}, address, address + size));)
        remove_entry(inner);
    if (!is_there(address, size)) return;
    if (size && !object_of(address, size).record) custom_declare(address, size, stack);
    struct block object = object_of(address, size);
    if (object.record) custom_mark_freed(object, stack);
    forbid(address, address + size, address);
    forbid_red_zones(pool, address, size);
}

static void accuse(const struct request *request, uint64_t address) {
    struct user user = request_user(request);
    struct suspect s = {INVALID_FREE, user.pc, user.here, user.name, address, .root = address};
    object_find(address, false, (struct place){user.pc, true, false}, &s.object);
    if (s.object.record && s.object.record->meta.is_freed && s.object.low == address) s.problem = DOUBLE_FREE;
    suspect_judge(&s);
}

void chunk_free(const struct request *request, struct pool pool, uint64_t address) {
    struct range *entry = entry_at(pool, address);
    if (entry)
        release(pool, entry, stack_of(request));
    else if (address)
        accuse(request, address);
}

/* It keeps the stack of its allocation. Its type is found anew, as after realloc. */
static void replace(const struct request *request, struct pool pool, struct range *entry, uint64_t address,
                    uint64_t size) {
    struct block old = object_of(address_of(entry), entry->value);
    uint32_t stack = old.record ? old.record->allocation_stack : stack_of(request);
    if (old.record) custom_forget(old.address, old.address + entry->value);
    remove_entry(entry);
    if (address < GUEST_LIMIT) record(pool, address, range_end(address, size) - address, stack);
}

void chunk_move(const struct request *request, struct pool pool, uint64_t from, uint64_t to, uint64_t size) {
    struct range *entry = entry_at(pool, from);
    entry ? replace(request, pool, entry, to, size) : accuse(request, from);
}

void chunk_resize(const struct request *request, struct pool pool, uint64_t address, uint64_t old_size,
                  uint64_t size) {
    struct range *entry = entry_at(pool, address);
    if (!entry || entry->value != old_size || !size) return accuse(request, address);
    size = range_end(address, size) - address;
    replace(request, pool, entry, address, size);
    if (size > old_size) open_fresh(address + old_size, size - old_size, false);
    forbid(address + size, address + MAX(size, old_size) + pool.red_zone, address);
}

static void cut(const struct request *request, struct pool pool, struct range *entry, uint64_t low,
                uint64_t high) {
    uint64_t address = address_of(entry), end = address + entry->value;
    low = MAX(low, address), high = MIN(high, end);
    replace(request, pool, entry, low, high - low);
    forbid(address, low, address), forbid(high, end, address);
}

/* The chunk that starts last in the range. */
static struct range *last_entry_in(struct pool pool, uint64_t low, uint64_t high) {
    struct range *last = NULL;
    for (struct range *entry; (entry = any_entry_in(pool, low, high)); low = address_of(entry) + 1)
        last = entry;
    return last;
}

void chunks_trim(const struct request *request, struct pool pool, uint64_t low, uint64_t high) {
    uint32_t stack = 0;
    struct range *entry = last_entry_in(pool, 0, low);
    if (entry && low < high && address_of(entry) + entry->value > low) cut(request, pool, entry, low, high);
    entry = last_entry_in(pool, low, high);
    if (entry && address_of(entry) + entry->value > high) cut(request, pool, entry, low, high);
    while ((entry = any_entry_in(pool, 0, low) ?: any_entry_in(pool, high, GUEST_LIMIT)))
        release(pool, entry, stack = stack ?: stack_of(request));
}
