#include "engine/shadow_memory.h"

#include "ranges.h"

enum { UNSET = 0xff, OPEN = PROT_READ | PROT_WRITE };
/* Each change of protection may split a mapping of the host's, which allows only so many. So faults take
 * wider steps once there have been many. */
enum { FILL_STEP = 1 << 14, WIDE_STEP = 1 << 22, NARROW_STEPS = 4096 };
/* As in dirty_pages.c, logged pages stay writable from run to run, and are let go now and then. */
enum { RESTORES_BETWEEN_RELEASES = 256, PAGES_KEPT_WRITABLE = 512 };

uint8_t *shadow_memory;

/* Ranges of whole pages that are unset, and have no memory yet. */
static struct ranges closed;
static size_t closed_count;

/* What to put back, newest last. */
static struct entry {
    uint64_t low, high;
    enum state { ALL_SET, ALL_UNSET, MIXED } state;
    uint8_t *content;
} * undo_log;
static size_t log_count;
static bool has_snapshot, must_release;

bool shadow_init(void) {
    uint64_t size = GUEST_LIMIT + 2 * WINDOW_MARGIN;
    uint8_t *memory = mmap(NULL, size, OPEN, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) return false;
    madvise(memory, size, MADV_NOHUGEPAGE);
    madvise(memory, size, MADV_DONTDUMP);
    shadow_memory = memory + WINDOW_MARGIN;
    return true;
}

static void protect(uint64_t low, uint64_t high, int prot) {
    if (mprotect(shadow_memory + low, high - low, prot)) must_have(NULL);
}

static void add_closed(uint64_t low, uint64_t high) { closed_count += !!ranges_add(&closed, low, high, 0); }

static void remove_closed(uint64_t low, uint64_t high) {
    for (const struct range *found; (found = ranges_overlapping(&closed, low, high)); closed_count--) {
        struct range range = *found;
        ranges_remove(&closed, range.low, range.high);
        add_closed(range.low, low), add_closed(high, range.high);
    }
}

static void protect_unless_closed(uint64_t low, uint64_t high, int prot) {
    if (low >= high) return;
    const struct range *range = ranges_overlapping(&closed, low, high);
    if (!range) return protect(low, high, prot);
    protect_unless_closed(low, range->low, prot);
    protect_unless_closed(range->high, high, prot);
}

static void log_entry(uint64_t low, uint64_t high, enum state state) {
    struct entry *last = log_count ? &undo_log[log_count - 1] : NULL;
    must_release |= state != MIXED;
    if (last && state != MIXED && last->state == state && last->high == low) {
        last->high = high;
        return;
    }
    uint8_t *content = state == MIXED ? memcpy(must_have(malloc(PAGE)), shadow_memory + low, PAGE) : NULL;
    undo_log = grown(undo_log, log_count, sizeof *undo_log);
    undo_log[log_count++] = (struct entry){low, high, state, content};
}

static void log_range(uint64_t low, uint64_t high) {
    if (low >= high || !has_snapshot) return;
    const struct range *range = ranges_overlapping(&closed, low, high);
    if (range) {
        log_range(low, range->low);
        log_entry(MAX(low, range->low), MIN(high, range->high), ALL_UNSET);
        return log_range(range->high, high);
    }
    /* A page that the host has not supplied was never written. */
    static uint8_t is_resident[4096];
    while (low < high) {
        uint64_t count = MIN((high - low) / PAGE, sizeof is_resident);
        if (mincore(shadow_memory + low, count * PAGE, is_resident)) memset(is_resident, 1, count);
        for (uint64_t i = 0; i < count; i++, low += PAGE)
            log_entry(low, low + PAGE, is_resident[i] & 1 ? MIXED : ALL_SET);
    }
}

static void replace_pages(uint64_t low, uint64_t high, int prot) {
    bool is_open = !has_snapshot && !ranges_overlapping(&closed, low, high);
    remove_closed(low, high);
    if (prot == PROT_NONE) add_closed(low, high);
    madvise(shadow_memory + low, high - low, MADV_DONTNEED);
    if (prot != OPEN || !is_open) protect(low, high, prot);
}

static void fill(uint64_t address, uint64_t size, int byte) {
    if (byte || shadow_set_length(address, size) < size) memset(shadow_memory + address, byte, size);
}

static void fill_by_pages(uint64_t address, uint64_t size, int byte) {
    uint64_t low = (address + PAGE - 1) & -PAGE, high = (address + size) & -PAGE;
    if (low >= high) return fill(address, size, byte);
    fill(address, low - address, byte);
    fill(high, address + size - high, byte);
    log_range(low, high);
    must_release = true;
    replace_pages(low, high, byte ? PROT_NONE : OPEN);
}

static uint64_t cut(uint64_t address, uint64_t size) {
    return address < GUEST_LIMIT ? MIN(size, GUEST_LIMIT - address) : 0;
}

void shadow_mark_unset(uint64_t address, uint64_t size) {
    uint64_t worth_closing = closed_count < 2 * NARROW_STEPS   ? SHADOW_LARGE_RANGE
                             : closed_count < 4 * NARROW_STEPS ? WIDE_STEP
                                                               : GUEST_LIMIT;
    if ((size = cut(address, size))) (size < worth_closing ? fill : fill_by_pages)(address, size, UNSET);
}

void shadow_mark_set(uint64_t address, uint64_t size) {
    if (!(size = cut(address, size))) return;
    bool has_closed = size >= SHADOW_LARGE_RANGE && ranges_overlapping(&closed, address, address + size);
    (has_closed ? fill_by_pages : fill)(address, size, 0);
}

void shadow_release(uint64_t address, uint64_t size) {
    if ((size = cut(address, size))) fill_by_pages(address, size, 0);
}

void shadow_copy(uint64_t to, uint64_t from, uint64_t size) {
    size = cut(to, cut(from, size));
    memmove(shadow_memory + to, shadow_memory + from, size);
}

uint64_t shadow_set_length(uint64_t address, uint64_t size) {
    const uint8_t *bits = shadow_of(address);
    uint64_t length = 0, inside = cut(address, size);
    while (length + 32 <= inside && !(load_word(bits + length) | load_word(bits + length + 8) |
                                      load_word(bits + length + 16) | load_word(bits + length + 24)))
        length += 32;
    for (; length < inside; length += 8) {
        uint64_t word = load_word(bits + length);
        if (!word) continue;
        length += __builtin_ctzll(word) / 8;
        break;
    }
    return length < inside ? length : size;
}

static void fill_in(struct range range, uint64_t address) {
    /* Steps also widen while the program walks through the range. */
    static uint64_t step, last_end;
    step = closed_count >= NARROW_STEPS ? WIDE_STEP
           : address - last_end < PAGE  ? MIN(4 * step, WIDE_STEP / 4)
                                        : 0;
    step = MAX(step, (uint64_t)FILL_STEP);
    uint64_t start = address & -step;
    uint64_t low = MAX(start, range.low), high = MIN(start + step, range.high);
    last_end = high;
    log_range(low, high);
    remove_closed(low, high);
    protect(low, high, OPEN);
    memset(shadow_memory + low, UNSET, high - low);
}

bool shadow_open(const void *host_address) {
    uint64_t address = (uintptr_t)host_address - (uintptr_t)shadow_memory, page = address & -PAGE;
    if (!shadow_memory || address >= GUEST_LIMIT) return false;
    const struct range *range = ranges_find(&closed, address);
    if (range) {
        fill_in(*range, address);
    } else if (log_count < NARROW_STEPS) {
        log_entry(page, page + PAGE, MIXED);
        protect(page, page + PAGE, OPEN);
    } else {
        uint64_t low = address & -(uint64_t)WIDE_STEP;
        log_range(low, low + WIDE_STEP);
        protect_unless_closed(low, low + WIDE_STEP, OPEN);
    }
    return true;
}

static void clear_log(void) {
    while (log_count) free(undo_log[--log_count].content);
    must_release = false;
}

void shadow_take_snapshot(void) {
    clear_log();
    protect_unless_closed(0, GUEST_LIMIT, PROT_READ);
    has_snapshot = true;
}

static void undo(const struct entry *entry) {
    if (entry->state != MIXED)
        return replace_pages(entry->low, entry->high, entry->state == ALL_SET ? PROT_READ : PROT_NONE);
    remove_closed(entry->low, entry->high);
    protect(entry->low, entry->high, OPEN);
    memcpy(shadow_memory + entry->low, entry->content, PAGE);
    protect(entry->low, entry->high, PROT_READ);
}

void shadow_restore_snapshot(void) {
    static unsigned restores;
    bool releases =
        must_release || log_count > PAGES_KEPT_WRITABLE || ++restores % RESTORES_BETWEEN_RELEASES == 0;
    for (size_t i = log_count; i--;)
        if (releases)
            undo(&undo_log[i]);
        else
            memcpy(shadow_memory + undo_log[i].low, undo_log[i].content, PAGE);
    if (releases) clear_log();
}
