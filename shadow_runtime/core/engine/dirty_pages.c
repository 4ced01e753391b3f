/* The memory half of a snapshot: a copy of each page made before its first write, and a log of the mappings.
 */
#include "engine/memory.h"

#include "engine/seam.h"

/* Saved pages stay writable from run to run, which spares their TLB fills but copies them back each time.
 * They are let go now and then, so that one unusual run does not slow all that follow. */
enum { RESTORES_BETWEEN_RELEASES = 256, PAGES_KEPT_WRITABLE = 512 };

bool memory_has_snapshot;

static struct saved_page {
    uint64_t page;
    uint8_t *content;
} * saved;
static size_t saved_count;

static struct change {
    uint64_t address, size;
    int flags;
    bool is_remapped;
} * changes;
static size_t change_count;

static const int LASTING_FLAGS = PAGE_PERMISSIONS | PAGE_MAPPED | PAGE_SHARED;

void snapshot_save_page(uint64_t page) {
    saved = grown(saved, saved_count, sizeof *saved);
    saved[saved_count++] =
        (struct saved_page){page, memcpy(must_have(malloc(PAGE)), host(page * PAGE), PAGE)};
    page_table[page] |= PAGE_SAVED;
}

/* Whether the range was mapped by this run, going by the oldest change that touches it. */
static bool is_new(uint64_t address, uint64_t size) {
    for (const struct change *change = changes; change < changes + change_count; change++)
        if (change->address < address + size && address < change->address + change->size)
            return !change->flags && change->address <= address &&
                   address + size <= change->address + change->size;
    return false;
}

void snapshot_save_contents(uint64_t address, uint64_t size) {
    if (is_new(address, size)) return;
    for (uint64_t page = address / PAGE; page < (address + size) / PAGE; page++)
        if ((page_table[page] & (PAGE_MAPPED | PAGE_SAVED)) == PAGE_MAPPED) snapshot_save_page(page);
}

static void log_change(uint64_t address, uint64_t size, bool is_remapped) {
    for (uint64_t page = address / PAGE, end = (address + size) / PAGE, next; page < end; page = next) {
        int flags = page_table[page] & LASTING_FLAGS;
        for (next = page + 1; next < end && (page_table[next] & LASTING_FLAGS) == flags;) next++;
        changes = grown(changes, change_count, sizeof *changes);
        changes[change_count++] = (struct change){page * PAGE, (next - page) * PAGE, flags, is_remapped};
    }
}

void snapshot_save_permissions(uint64_t address, uint64_t size) { log_change(address, size, false); }

void snapshot_save_mapping(uint64_t address, uint64_t size) {
    snapshot_save_contents(address, size);
    log_change(address, size, true);
}

static void release_saved_pages(void) {
    for (size_t i = 0; i < saved_count; i++) {
        page_table[saved[i].page] &= ~PAGE_SAVED;
        free(saved[i].content);
    }
    saved_count = 0;
    seam_flush_pages(0, GUEST_LIMIT);
}

void memory_take_snapshot(void) {
    release_saved_pages();
    change_count = 0;
    memory_has_snapshot = true;
}

/* A shared or file mapping that the run removed comes back as private memory with the same content. */
static void undo(const struct change *change) {
    if (change->flags && change->is_remapped) {
        memory_map(change->address, change->size, change->flags, false, -1, 0);
    } else if (change->flags) {
        memory_protect(change->address, change->size, change->flags);
    } else if (in_heap(change->address)) {
        memory_discard(change->address, change->size);
        memory_protect(change->address, change->size, 0);
        for (uint64_t at = change->address; at < change->address + change->size; at += PAGE)
            page_table[at / PAGE] &= PAGE_SAVED;
    } else {
        memory_unmap(change->address, change->size);
    }
}

void memory_restore_snapshot(void) {
    static unsigned restores;
    bool has_changes = change_count;
    memory_has_snapshot = false;
    while (change_count) undo(&changes[--change_count]);
    for (size_t i = 0; i < saved_count; i++) {
        uint64_t address = saved[i].page * PAGE;
        int flags = page_table[saved[i].page];
        if (!(flags & PAGE_MAPPED) || (flags & (PAGE_SHARED | PROT_WRITE)) == PAGE_SHARED) continue;
        if (flags & PAGE_TRANSLATED) seam_drop_translations(address, PAGE);
        memcpy(host(address), saved[i].content, PAGE);
    }
    if (has_changes || saved_count > PAGES_KEPT_WRITABLE || ++restores % RESTORES_BETWEEN_RELEASES == 0)
        release_saved_pages();
    memory_has_snapshot = true;
}
