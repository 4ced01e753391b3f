#include "engine/memory.h"

#include "engine/seam.h"
#include "engine/shadow_memory.h"

#include <errno.h>

#define PAGE_TABLE_DISTANCE (UINT64_C(1) << 40)

uint8_t *memory_window, *page_table;
bool memory_has_writable_code, memory_window_is_its_size;

static void *reserve(void *at, uint64_t size, int prot) {
    void *memory =
        mmap(at, size, prot, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (at ? MAP_FIXED : 0), -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

static uint8_t *reserve_window(void) {
    for (uint64_t size = 2 * GUEST_LIMIT; size <= 4 * GUEST_LIMIT; size *= 2) {
        uint8_t *wanted = (uint8_t *)size - WINDOW_MARGIN;
        int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
        uint8_t *given = mmap(wanted, size + 2 * WINDOW_MARGIN, PROT_NONE, flags, -1, 0);
        memory_window_is_its_size = given == wanted;
        if (given == wanted) return given;
        if (given != MAP_FAILED) munmap(given, size + 2 * WINDOW_MARGIN);
    }
    return reserve(NULL, GUEST_LIMIT + 2 * WINDOW_MARGIN, PROT_NONE);
}

bool memory_init(void) {
    if (sysconf(_SC_PAGESIZE) != PAGE) return errno = ENOTSUP, false;
    uint8_t *reservation = reserve_window();
    /* Among the libraries, it would put Unicorn's code buffer too far from them for direct calls. */
    void *apart = memory_window_is_its_size ? reservation - PAGE_TABLE_DISTANCE : NULL;
    page_table = mmap(apart, GUEST_LIMIT / PAGE + PAGE, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (page_table == MAP_FAILED || !reservation) return false;
    memory_window = reservation + WINDOW_MARGIN;
    madvise(page_table, GUEST_LIMIT / PAGE, MADV_NOHUGEPAGE);
    madvise(page_table, GUEST_LIMIT / PAGE, MADV_DONTDUMP);
    madvise(memory_window, GUEST_LIMIT, MADV_DONTDUMP);
    return true;
}

static bool is_page_range(uint64_t address, uint64_t size, uint64_t limit) {
    return (address | size) % PAGE == 0 && address <= limit && size <= limit - address;
}

void memory_drop_translations(uint64_t address, uint64_t size) {
    for (uint64_t page = address / PAGE; page * PAGE < address + size && page < GUEST_LIMIT / PAGE; page++)
        if (page_table[page] & PAGE_TRANSLATED) {
            uint64_t start = MAX(address, page * PAGE);
            seam_drop_translations(start, MIN(address + size, (page + 1) * PAGE) - start);
        }
}

/* Keeps the flags in `kept`, and adds those in `added`. */
static void edit_pages(uint64_t address, uint64_t size, int kept, int added) {
    int before = 0;
    for (uint64_t page = address / PAGE; page < (address + size) / PAGE; page++) {
        int flags = page_table[page];
        if (flags & PAGE_TRANSLATED) seam_drop_translations(page * PAGE, PAGE);
        before |= flags;
        if (flags | added) page_table[page] = (flags & (kept | PAGE_SAVED)) | added;
    }
    if (before & PAGE_PERMISSIONS) seam_flush_pages(address, size);
}

/* An x86 page that can be accessed at all can be read. */
static int page_permissions(int prot) {
    return prot & PAGE_PERMISSIONS ? (prot & PAGE_PERMISSIONS) | PROT_READ : 0;
}

static int host_prot(int prot) { return page_permissions(prot) & ~PROT_EXEC; }

static uint64_t loans[64];
static volatile size_t loan_count;

void memory_end_loans(void) {
    while (loan_count) {
        uint64_t page = loans[--loan_count];
        mprotect(host(page * PAGE), PAGE, host_prot(page_table[page]));
    }
}

bool memory_lend(uint64_t address) {
    if (address >= GUEST_LIMIT + PAGE) return false;
    uint64_t page = address / PAGE;
    if (address < HEAP_START && !(page_table[page] & PAGE_MAPPED)) return false;
    if (loan_count == COUNT_OF(loans)) memory_end_loans();
    /* A file that is shared read-only can never be written, so a second fault on it is final. */
    bool is_repeated = loan_count && loans[loan_count - 1] == page;
    loans[loan_count++] = page;
    return !mprotect(host(page * PAGE), PAGE, PROT_READ | PROT_WRITE) ||
           (!is_repeated && !mprotect(host(page * PAGE), PAGE, PROT_READ));
}

int memory_map(uint64_t address, uint64_t size, int prot, bool is_shared, int fd, uint64_t offset) {
    if (!is_page_range(address, size, HEAP_START)) return -EINVAL;
    if (memory_has_snapshot) snapshot_save_mapping(address, size);
    int flags =
        MAP_FIXED | MAP_NORESERVE | (is_shared ? MAP_SHARED : MAP_PRIVATE) | (fd < 0 ? MAP_ANONYMOUS : 0);
    if (mmap(host(address), size, host_prot(prot), flags, fd, offset) == MAP_FAILED) {
        /* A failed MAP_FIXED may have left a hole in the window, which the host could fill. */
        int error = errno;
        if (msync(host(address), size, MS_ASYNC)) memory_unmap(address, size);
        return -error;
    }
    if (shadow_memory) shadow_release(address, size);
    edit_pages(address, size, 0, PAGE_MAPPED | (is_shared ? PAGE_SHARED : 0) | page_permissions(prot));
    return 0;
}

static int unmap_keeping_shadow(uint64_t address, uint64_t size) {
    if (!is_page_range(address, size, HEAP_START)) return -EINVAL;
    if (memory_has_snapshot) snapshot_save_mapping(address, size);
    if (!reserve(host(address), size, PROT_NONE)) return -errno;
    edit_pages(address, size, 0, 0);
    return 0;
}

int memory_unmap(uint64_t address, uint64_t size) {
    int result = unmap_keeping_shadow(address, size);
    if (shadow_memory && !result) shadow_release(address, size);
    return result;
}

/* What has moved keeps its shadow, and the rest is new. */
static void move_shadow(uint64_t old, uint64_t old_size, uint64_t new, uint64_t new_size) {
    uint64_t kept = MIN(old_size, new_size), first = shadow_set_length(old, kept);
    if (new != old) {
        shadow_release(new, first);
        shadow_copy(new + first, old + first, kept - first);
        shadow_release(old, old_size);
    }
    shadow_release(new + kept, new_size - kept);
}

/* A failed `mprotect` may have changed part of its range. */
static int mirror_again(uint64_t address, uint64_t size, int result) {
    for (uint64_t page = address / PAGE, end = (address + size) / PAGE, next; page < end; page = next) {
        int prot = host_prot(page_table[page]);
        for (next = page + 1; next < end && host_prot(page_table[next]) == prot;) next++;
        mprotect(host(page * PAGE), (next - page) * PAGE, prot);
    }
    return result;
}

int memory_protect(uint64_t address, uint64_t size, int prot) {
    if (!is_page_range(address, size, GUEST_LIMIT)) return -EINVAL;
    if (!in_heap(address) && memory_accessible(address, size, PAGE_MAPPED) != size) return -ENOMEM;
    if (memory_has_snapshot) snapshot_save_permissions(address, size);
    if (mprotect(host(address), size, host_prot(prot))) return mirror_again(address, size, -errno);
    edit_pages(address, size, PAGE_SHARED, PAGE_MAPPED | page_permissions(prot));
    return 0;
}

int memory_remap(uint64_t old, uint64_t old_size, uint64_t new, uint64_t new_size) {
    if (!old_size || !new_size || !is_page_range(old, old_size, HEAP_START) ||
        !is_page_range(new, new_size, HEAP_START))
        return -EINVAL;
    if (memory_accessible(old, old_size, PAGE_MAPPED) != old_size) return -EFAULT;
    if (new == old && new_size <= old_size)
        return new_size == old_size ? 0 : memory_unmap(old + new_size, old_size - new_size);
    if (memory_has_snapshot) snapshot_save_mapping(old, old_size), snapshot_save_mapping(new, new_size);
    memory_end_loans();
    int flags = page_table[old / PAGE] & (PAGE_PERMISSIONS | PAGE_MAPPED | PAGE_SHARED);
    /* The kernel does not move a mapping onto itself, so it goes by way of memory outside the window. */
    void *aside = reserve(NULL, new_size, PROT_NONE);
    if (!aside) return -ENOMEM;
    if (mremap(host(old), old_size, new_size, MREMAP_MAYMOVE | MREMAP_FIXED, aside) == MAP_FAILED) {
        int error = errno;
        munmap(aside, new_size);
        return -error;
    }
    unmap_keeping_shadow(old, old_size);
    if (shadow_memory) move_shadow(old, old_size, new, new_size);
    if (mremap(aside, new_size, new_size, MREMAP_MAYMOVE | MREMAP_FIXED, host(new)) == MAP_FAILED)
        return -errno;
    edit_pages(new, new_size, 0, flags);
    return 0;
}

int memory_discard(uint64_t address, uint64_t size) {
    if (!is_page_range(address, size, GUEST_LIMIT)) return -EINVAL;
    if (memory_accessible(address, size, PAGE_MAPPED) != size) return -ENOMEM;
    if (memory_has_snapshot) snapshot_save_contents(address, size);
    memory_drop_translations(address, size);
    if (shadow_memory) shadow_release(address, size);
    return madvise(host(address), size, MADV_DONTNEED) ? -errno : 0;
}

int memory_grant(uint64_t address, int needed) {
    if (address >= GUEST_LIMIT) return 0;
    uint8_t *flags = &page_table[address / PAGE];
    if (!(*flags & needed)) return 0;
    if (needed == PROT_EXEC) *flags |= PAGE_TRANSLATED;
    int granted = *flags & PAGE_PERMISSIONS;
    /* Stores to an executable TLB entry take Unicorn's slow path, which looks for code to drop. */
    if (!(*flags & PAGE_TRANSLATED)) granted &= ~PROT_EXEC;
    if (memory_has_snapshot && !(*flags & PAGE_SAVED)) {
        if (needed != PROT_WRITE) return granted & ~PROT_WRITE;
        snapshot_save_page(address / PAGE);
    }
    return granted;
}

void memory_will_write(uint64_t address, uint64_t size) {
    memory_drop_translations(address, size);
    for (uint64_t page = address / PAGE; memory_has_snapshot && page * PAGE < address + size; page++)
        if (!(page_table[page] & PAGE_SAVED)) snapshot_save_page(page);
}

uint64_t memory_string_length(uint64_t address, uint64_t limit, int unit) {
    uint64_t length = 0;
    while (length < limit) {
        uint64_t at = address + length;
        uint64_t chunk =
            memory_accessible(at, MIN(limit - length, MAX(PAGE - at % PAGE, (uint64_t)unit)), PROT_READ);
        chunk &= -unit;
        if (!chunk) break;
        uint64_t found = 0;
        if (unit == 1)
            found = strnlen(host(at), chunk);
        else
            while (found < chunk && memcmp(host(at + found), "\0\0\0", unit)) found += unit;
        length += found;
        if (found < chunk) break;
    }
    return length;
}
