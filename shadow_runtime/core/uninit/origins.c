#include "uninit/origins.h"

#include "engine/shadow_memory.h"
#include "engine/shadow_registers.h"
#include "table.h"

enum { ID_SHIFT = ORIGIN_OFFSET_BITS + 1, MOST_MAKERS = 1 << 20 };
/* Keeps an offset positive when a value is shifted left. */
#define OFFSET_BIAS (UINT64_C(1) << (ORIGIN_OFFSET_BITS - 2))

/* ---- The objects that values were made in. Those of one variable or one allocation site share an entry.
 * ---- */

static struct maker {
    struct object object;
    struct record record;
} * makers;
static size_t maker_count;
static struct table maker_ids;

static origin origin_in(const struct object *object, uint64_t address) {
    struct record record = object->record ? *object->record : (struct record){0};
    uint64_t key = mix(mix(object->storage, object->frame_pc), object->frame_offset);
    key = mix(mix(mix(key, object->high - object->low), object->type), record.allocation_stack);
    uint64_t id = table_get(&maker_ids, key = mix(key, object->storage == STORAGE_GLOBAL ? object->low : 0));
    if (!id) {
        if (maker_count == MOST_MAKERS) return 0;
        makers = grown(makers, maker_count, sizeof *makers);
        table_set(&maker_ids, key, id = ++maker_count);
    }
    makers[id - 1] = (struct maker){*object, record};
    return id << ID_SHIFT | (OFFSET_BIAS + 8 * (address - object->low));
}

/* An optimiser's scalars have no lasting place, and so are no objects. Python may still name one by its
 * offset from the CFA. */
static bool find_whole_frame(uint64_t address, uint64_t pc, struct object *object) {
    if (!object->frame_pc || address - stack_low >= stack_high - stack_low) return false;
    struct frame frame = pc ? frame_innermost(pc, cpu->registers) : frame_of_caller();
    while (address >= frame.cfa)
        if (!frame_step(&frame)) return false;
    object->low = MIN(address, frame.sp - RED_ZONE_SIZE), object->high = frame.cfa;
    object->frame_pc = frame.pc, object->frame_offset = object->low - frame.cfa;
    return true;
}

static void find_maker(uint64_t address, uint64_t pc, struct object *object) {
    /* An earlier answer cannot be recalled: it is guarded by a return address, and here those go stale. */
    object_find(address, false, (struct place){pc, pc != 0, false}, object);
    if (object->storage != STORAGE_UNKNOWN && object->storage != STORAGE_DEAD_STACK) return;
    if (!find_whole_frame(address, pc, object))
        *object = (struct object){.low = address & -PAGE, .high = (address & -PAGE) + PAGE};
}

int64_t origin_describe(origin from, struct object *object) {
    if (!from) return *object = (struct object){0}, 0;
    struct maker *maker = &makers[(from >> ID_SHIFT) - 1];
    *object = maker->object;
    if (object->record) {
        /* The block may have been given a type since. */
        if (object->storage == STORAGE_HEAP && !object->type &&
            object->record->allocation_stack == maker->record.allocation_stack)
            object->type = object->record->meta.type;
        static struct record record; /* describing a finding may add makers, and so move them */
        record = maker->record;
        object->record = &record;
    }
    return (from & (ORIGIN_IS_PINNED - 1)) - OFFSET_BIAS;
}

/* ---- The origins of copies ---- */

enum { LINE = 16, LINE_COUNT = 1 << 15, LONGEST_COPY = 1024 };

static uint64_t tags[LINE_COUNT];
static origin lines[LINE_COUNT][LINE];

/* Neighbours stay together, and the heap's regions, which all begin alike, are spread. */
static size_t index_of(uint64_t tag) { return (tag + (tag / LINE_COUNT) * 0x9e3779b1u) % LINE_COUNT; }

static origin recorded(uint64_t address) {
    size_t index = index_of(address / LINE);
    return tags[index] == address / LINE ? lines[index][address % LINE] : 0;
}

void origins_record(uint64_t address, uint64_t size, origin from) {
    struct shadow_summary *summary = shadow_summary();
    if (address < summary->lowest_copy && address + RED_ZONE_SIZE >= cpu->registers[RSP])
        summary->lowest_copy = address;
    origin step = origin_moved(from, 8) - from;
    for (uint64_t end = address + size; address < end;) {
        uint64_t tag = address / LINE, line_end = MIN(end, (tag + 1) * LINE);
        size_t index = index_of(tag);
        if (tags[index] != tag) tags[index] = tag, memset(lines[index], 0, sizeof lines[index]);
        for (; address < line_end; address++, from += step) lines[index][address % LINE] = from;
    }
}

void origins_forget(uint64_t address, uint64_t size) {
    uint64_t end = address + size;
    if (size / LINE > LINE_COUNT) {
        for (size_t i = 0; i < LINE_COUNT; i++)
            if (tags[i] - address / LINE <= size / LINE) tags[i] = 0;
        return;
    }
    for (uint64_t next; address < end; address = next) {
        uint64_t tag = address / LINE;
        size_t index = index_of(tag);
        next = MIN(end, (tag + 1) * LINE);
        if (tags[index] == tag) memset(&lines[index][address % LINE], 0, (next - address) * sizeof(origin));
    }
}

void origins_leave_frames(uint64_t sp) {
    enum { LARGEST_FRAME = 1 << 23 }; /* a longer way up is a switch to another stack */
    uint64_t *lowest = &shadow_summary()->lowest_copy;
    if (sp - *lowest < LARGEST_FRAME) origins_forget(*lowest, sp - *lowest);
    *lowest = sp;
}

origin origin_of_memory(uint64_t address, uint64_t size, uint64_t pc) {
    uint64_t offset = shadow_set_length(address, size);
    origin found = recorded(address + offset);
    if (!found) {
        struct object object;
        find_maker(address + offset, pc, &object);
        found = origin_in(&object, address + offset);
    }
    return origin_moved(found, -8 * offset);
}

void origins_copy(uint64_t to, uint64_t from, uint64_t size, uint64_t pc) {
    origin found[LONGEST_COPY];
    uint64_t count = MIN(size, LONGEST_COPY), first = shadow_set_length(from, count);
    struct object object = {0};
    origin start = 0;
    for (uint64_t i = first; i < count; i++) {
        found[i] = 0;
        if (!*shadow_of(from + i) || (found[i] = recorded(from + i))) continue;
        if (from + i - object.low >= object.high - object.low) {
            find_maker(from + i, pc, &object);
            start = origin_in(&object, object.low);
        }
        found[i] = origin_moved(start, 8 * (from + i - object.low));
    }
    for (uint64_t i = first; i < count; i++)
        if (*shadow_of(from + i)) origins_record(to + i, 1, found[i]);
    origins_forget(to + count, size - count);
}
