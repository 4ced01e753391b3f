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

static origin origin_of_object(const struct object *object) {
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
    return id << ID_SHIFT | OFFSET_BIAS;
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

enum { WORD = 8, COPY_COUNT = 1 << 16, LONGEST_COPY = 1024 };

/* An aligned word of memory, of which some bytes hold one value. */
static struct copy {
    uint64_t word : 56, bytes : 8;
    origin origin; /* as if the value began with the word */
} copies[COPY_COUNT];

/* Neighbours stay together, and the heap's regions, which all begin alike, are spread. */
static struct copy *copy_at(uint64_t word) {
    return &copies[(word + word / COPY_COUNT * 0x9e3779b1u) % COPY_COUNT];
}

/* For the address's page. It spares marking a large block a search of every word. */
static bool *has_copies(uint64_t address) {
    static bool flags[1 << 18];
    uint64_t page = address / PAGE;
    return &flags[(page + page / COUNT_OF(flags) * 0x9e3779b1u) % COUNT_OF(flags)];
}

static origin recorded(uint64_t address) {
    const struct copy *copy = copy_at(address / WORD);
    bool is_known = copy->word == address / WORD && copy->bytes >> address % WORD & 1;
    return is_known ? origin_moved(copy->origin, 8 * (address % WORD)) : 0;
}

void origins_record(uint64_t address, uint64_t size, origin from) {
    struct shadow_summary *summary = shadow_summary();
    for (uint64_t at = address, end = address + size, count; at < end; at += count) {
        count = MIN(end - at, WORD - at % WORD);
        if (!(load_word(shadow_of(at)) << 8 * (WORD - count))) continue;
        if (at < summary->lowest_copy && at + RED_ZONE_SIZE >= cpu->registers[RSP]) summary->lowest_copy = at;
        *has_copies(at) = true;
        struct copy *copy = copy_at(at / WORD);
        origin of_word = origin_moved(from, 8 * (at - at % WORD - address));
        uint8_t kept = copy->word == at / WORD && copy->origin == of_word ? copy->bytes : 0;
        *copy = (struct copy){at / WORD, kept | ((1u << count) - 1) << at % WORD, of_word};
    }
}

void origins_forget(uint64_t address, uint64_t size) {
    for (uint64_t end = address + size, next; address < end; address = next) {
        next = MIN(end, (address | (PAGE - 1)) + 1);
        if (!*has_copies(address)) continue;
        for (uint64_t word = address / WORD; word * WORD < next; word++)
            if (copy_at(word)->word == word) copy_at(word)->bytes = 0;
        if (next - address == PAGE) *has_copies(address) = false;
    }
}

void origins_leave_frames(uint64_t sp) {
    enum { LARGEST_FRAME = 1 << 23 }; /* a longer way up is a switch to another stack */
    uint64_t *lowest = &shadow_summary()->lowest_copy;
    if (sp - *lowest < LARGEST_FRAME) origins_forget(*lowest, sp - *lowest);
    *lowest = sp;
}

/* `object` and `start`, the origin of its first byte, are those of the last call, or zero. */
static origin origin_of_byte(uint64_t address, uint64_t pc, struct object *object, origin *start) {
    origin found = recorded(address);
    if (found) return found;
    if (address - object->low >= object->high - object->low) {
        find_maker(address, pc, object);
        *start = origin_of_object(object);
    }
    return origin_moved(*start, 8 * (address - object->low));
}

origin origin_of_memory(uint64_t address, uint64_t size, uint64_t pc) {
    /* A loop reads one heap block again and again. */
    static struct object object;
    static struct record record;
    static origin start;
    if (object.storage != STORAGE_HEAP || memcmp(object.record, &record, sizeof record))
        object.high = object.low;
    uint64_t offset = shadow_set_length(address, size);
    origin found = origin_of_byte(address + offset, pc, &object, &start);
    if (object.storage == STORAGE_HEAP) record = *object.record;
    return origin_moved(found, -8 * offset);
}

/* A run of unset bytes within a word is taken for one value. */
void origins_copy(uint64_t to, uint64_t from, uint64_t size) {
    static struct run {
        uint64_t offset, size;
        origin origin;
    } runs[LONGEST_COPY];
    uint64_t count = 0, end = MIN(size, LONGEST_COPY);
    struct object object = {0};
    origin start = 0;
    for (uint64_t at = 0; (at += shadow_set_length(from + at, end - at)) < end; count++) {
        runs[count] = (struct run){at, 0, origin_of_byte(from + at, 0, &object, &start)};
        while (++at < end && (from + at) % WORD && *shadow_of(from + at)) continue;
        runs[count].size = at - runs[count].offset;
    }
    shadow_copy(to, from, size);
    origins_forget(to + end, size - end);
    for (const struct run *run = runs; run < runs + count; run++)
        origins_record(to + run->offset, run->size, run->origin);
}
