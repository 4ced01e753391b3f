#include "check/pointer_origins.h"

#include "engine/seam.h"
#include "table.h"

enum { LOOKS_PER_NOTE = 1 << 12, PAGE_FILTER_SIZE = 1 << 12, MOST_STRAYS = 1 << 22 };

uint8_t value_filter[VALUE_FILTER_SIZE];
uint64_t recorded_places[PLACE_COUNT];

static struct pointer_origin records[PLACE_COUNT], result;
static uint16_t records_of_value[VALUE_FILTER_SIZE], records_on_page[PAGE_FILTER_SIZE];
static uint64_t place_being_stored, generation = 1, looks;

/* The records as they were at the snapshot, of those that have changed since. */
static struct change {
    size_t index;
    uint64_t word;
    struct pointer_origin origin;
} changes[PLACE_COUNT];
static size_t change_count;
static bool is_changed[PLACE_COUNT];

static void count_value(uint64_t value, int more) {
    size_t index = filter_index(value);
    value_filter[index] =
        (value_filter[index] & VALUE_IS_NOTED) | ((records_of_value[index] += more) ? VALUE_IS_RECORDED : 0);
}

static void count_record(size_t index, int more) {
    if (!recorded_places[index]) return;
    records_on_page[recorded_places[index] * 8 / PAGE % PAGE_FILTER_SIZE] += more;
    count_value(records[index].value, more);
}

static void set_record(size_t index, uint64_t word, const struct pointer_origin *origin) {
    if (memory_has_snapshot && !is_changed[index]) {
        changes[change_count++] = (struct change){index, recorded_places[index], records[index]};
        is_changed[index] = true;
    }
    count_record(index, -1);
    recorded_places[index] = word;
    if (word) records[index] = *origin;
    count_record(index, 1);
}

void origin_keep_after_store(uint64_t place, const struct pointer_origin *origin) {
    if (place && place % 8 == 0) set_record(place / 8 % PLACE_COUNT, place / 8, origin);
}

void origin_keep_at(uint64_t place, const struct pointer_origin *origin) {
    origin_keep_after_store(place, origin);
    if (place % 8 == 0) place_being_stored = place;
}

const struct pointer_origin *origin_kept_at(uint64_t place, uint64_t value) {
    size_t index = place / 8 % PLACE_COUNT;
    return place && recorded_places[index] * 8 == place && records[index].value == value ? &records[index]
                                                                                         : NULL;
}

void origins_see_write(uint64_t address, uint64_t size) {
    for (uint64_t page = address / PAGE; size < GUEST_LIMIT && page * PAGE < address + size; page++) {
        if (likely(!records_on_page[page % PAGE_FILTER_SIZE])) continue;
        uint64_t end = MIN(address + size, (page + 1) * PAGE);
        for (uint64_t word = MAX(address, page * PAGE) / 8; word * 8 < end; word++)
            if (word && recorded_places[word % PLACE_COUNT] == word) set_record(word % PLACE_COUNT, 0, NULL);
    }
}

void origins_see_store(uint64_t size, uint64_t address) {
    if (address != place_being_stored) origins_see_write(address, size);
    place_being_stored = 0;
}

void origin_keep_result(const struct pointer_origin *origin) {
    if (result.pc) count_value(result.value, -1);
    result = origin ? *origin : (struct pointer_origin){0};
    if (!origin) return;
    count_value(result.value, 1);
    /* Only the caller that it is returned to may take it. */
    memory_read_word(cpu->registers[RSP], &result.return_address);
}

const struct pointer_origin *origin_take_result(uint64_t value) {
    static struct pointer_origin taken;
    taken = result;
    origin_keep_result(NULL);
    uint64_t returned_to;
    bool is_ours =
        memory_read_word(cpu->registers[RSP] - 8, &returned_to) && returned_to == taken.return_address;
    return taken.pc && taken.value == value && is_ours && !taken.frame.cfa ? &taken : NULL;
}

void origin_note(struct note **note, uint64_t pc, const struct pointer_origin *origin) {
    if (!origin) {
        if (*note) (*note)->generation = 0;
        return;
    }
    if (!*note) *note = allocate_zeroed(sizeof **note);
    **note = (struct note){*origin, frame_innermost(pc, cpu->registers).cfa, generation};
    value_filter[filter_index(origin->value)] |= VALUE_IS_NOTED;
}

const struct pointer_origin *origin_in_note(const struct note *note, uint64_t value, uint64_t cfa) {
    bool matches = note && note->generation == generation && note->origin.value == value && note->cfa == cfa;
    return matches ? &note->origin : NULL;
}

static void forget_notes(void) {
    for (size_t i = 0; i < VALUE_FILTER_SIZE; i++) value_filter[i] &= ~VALUE_IS_NOTED;
    generation++, looks = 0;
}

void origins_count_look(void) {
    if (++looks == LOOKS_PER_NOTE) forget_notes();
}

bool origin_frame_has_ended(const struct pointer_origin *origin) {
    uint64_t word;
    return memory_read_word(origin->frame.cfa - 8, &word) && word != origin->return_address;
}

bool origin_of_stack_pointer(uint64_t pc, uint64_t place, uint64_t value, struct pointer_origin *origin) {
    /* A cursor into a caller's buffer is stored over and over. */
    static struct pointer_origin last;
    if (value - last.low >= last.high - last.low || last.low < cpu->registers[RSP] ||
        origin_frame_has_ended(&last)) {
        struct frame frame = frame_innermost(pc, cpu->registers);
        if (!stack_frame_holding(value, &frame)) return false;
        frame.registers = NULL;
        last = (struct pointer_origin){.low = MIN(frame.sp, value), .high = frame.cfa - 8, .frame = frame};
        if (!memory_read_word(frame.cfa - 8, &last.return_address)) last.high = last.low;
    }
    *origin = last;
    origin->value = value, origin->pc = pc;
    return value - last.low < last.high - last.low && place - stack_low >= last.frame.cfa - stack_low;
}

/* By the object's start. Blocks keep coming at new addresses, so this is emptied when it grows too large. */
static struct table lowest_strays, highest_strays;

void origin_widen_reach(const struct object *object, uint64_t value) {
    struct table *strays = value < object->low ? &lowest_strays : &highest_strays;
    uint64_t distance = value < object->low ? object->low - value : value - object->low;
    if (strays->used > MOST_STRAYS) table_deinit(strays);
    if (distance > table_get(strays, object->low)) table_set(strays, object->low, distance);
}

bool origin_is_in_reach(const struct object *object, uint64_t value) {
    return value < object->low ? object->low - value <= table_get(&lowest_strays, object->low)
                               : value - object->low <= table_get(&highest_strays, object->low);
}

bool object_of_origin(const struct pointer_origin *origin, struct place place, struct object *object) {
    object_find(origin->low, false, place, object);
    return object->storage != STORAGE_UNKNOWN && object->low == origin->low && object->high == origin->high;
}

void origins_take_snapshot(void) {
    while (change_count) is_changed[changes[--change_count].index] = false;
}

void origins_restore_snapshot(void) {
    for (const struct change *each = changes; each < changes + change_count; each++)
        set_record(each->index, each->word, &each->origin);
    origins_take_snapshot();
    origin_keep_result(NULL);
    if (looks) forget_notes();
    generation++, place_being_stored = 0;
}
