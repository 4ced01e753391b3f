/* Guest memory: one reserved window of host memory, and a page table of the guest's permissions.
 *
 * The host's protections mirror the guest's. Even so, our own code may read and write every private guest
 * page and all of the heap half of the window: a fault lends it the page, which is slow. Code that follows a
 * guest pointer must ask `memory_accessible` first. Not handled: hosts whose pages are larger than 4 KiB. */
#pragma once

#include "base.h"

#include <sys/mman.h>

#define PAGE UINT64_C(4096)
#define HEAP_START (UINT64_C(1) << 42)
#define GUEST_LIMIT (UINT64_C(1) << 43)
/* Reserved on both sides of the window. */
#define WINDOW_MARGIN (UINT64_C(1) << 20)

enum page_flags {
    PAGE_PERMISSIONS = PROT_READ | PROT_WRITE | PROT_EXEC,
    PAGE_MAPPED = 8,
    PAGE_SHARED = 16,
    PAGE_TRANSLATED = 32,
    PAGE_SAVED = 64, /* the snapshot holds a copy of it */
};

extern uint8_t *memory_window, *page_table;
extern bool memory_has_snapshot, memory_has_writable_code;
/* As many bytes are reserved at the window as its address says, so one register serves as base and limit. */
extern bool memory_window_is_its_size;

static inline void *host(uint64_t address) { return memory_window + address; }
static inline bool in_heap(uint64_t address) { return address >> 42 == 1; }

bool memory_init(void);
int memory_map(uint64_t address, uint64_t size, int prot, bool is_shared, int fd, uint64_t offset);
int memory_unmap(uint64_t address, uint64_t size);
int memory_protect(uint64_t address, uint64_t size, int prot);
int memory_remap(uint64_t old, uint64_t old_size, uint64_t new, uint64_t new_size);
int memory_discard(uint64_t address, uint64_t size);
void memory_drop_translations(uint64_t address, uint64_t size);

/* For the fault handler: opens a page to the host until `memory_end_loans`. */
bool memory_lend(uint64_t address);
void memory_end_loans(void);

/* The permissions for a TLB entry that serves an access of the kind `needed`; zero if it must fault. */
int memory_grant(uint64_t address, int needed);

/* How many leading bytes of the range lie in pages that have all of `flags`. */
static inline uint64_t memory_accessible(uint64_t address, uint64_t size, int flags) {
    uint64_t page = address / PAGE;
    for (; page < GUEST_LIMIT / PAGE && (page_table[page] & flags) == flags; page++)
        if ((page + 1) * PAGE - address >= size) return size;
    return page == address / PAGE ? 0 : page * PAGE - address;
}

/* To be called before the host writes to guest memory. */
void memory_will_write(uint64_t address, uint64_t size);

/* For a word that lies within one page, and where no code is. */
static inline void memory_store_word(uint64_t address, uint64_t value) {
    if (unlikely(memory_has_snapshot)) memory_will_write(address, sizeof value);
    memcpy(host(address), &value, sizeof value);
}

static inline uint64_t load_word(const void *from) {
    uint64_t value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline bool memory_read_word(uint64_t address, uint64_t *value) {
    bool is_aligned = !(address & (-GUEST_LIMIT | 7));
    if (likely(is_aligned) ? !(page_table[address / PAGE] & PROT_READ)
                           : memory_accessible(address, sizeof *value, PROT_READ) != sizeof *value)
        return false;
    *value = load_word(host(address));
    return true;
}

/* The length in bytes of the string of `unit`-byte characters, up to `limit` bytes or an unreadable page. */
uint64_t memory_string_length(uint64_t address, uint64_t limit, int unit);

/* Dirty pages and changed mappings, kept so that a snapshot can be restored. */
void memory_take_snapshot(void);
void memory_restore_snapshot(void);
void snapshot_save_page(uint64_t page);
void snapshot_save_contents(uint64_t address, uint64_t size);
void snapshot_save_permissions(uint64_t address, uint64_t size);
void snapshot_save_mapping(uint64_t address, uint64_t size);
