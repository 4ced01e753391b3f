#include "leaks/declared.h"

#include "check/custom.h"
#include "requests/marks.h"

static void add(struct block object, void *list) {
    struct declared *declared = list;
    bool is_open = marks_first_forbidden(object.address, object.address + 1) != object.address;
    if (!custom_is_declared(object.record) || object.address - stack_low < stack_high - stack_low ||
        (object.record->meta.is_freed && is_open))
        return;
    declared->objects = grown(declared->objects, declared->count, sizeof object);
    declared->objects[declared->count++] = object;
}

struct declared declared_list(void) {
    struct declared declared = {0};
    custom_for_each(add, &declared);
    return declared;
}

size_t declared_index(const struct declared *declared, uint64_t address) {
    size_t low = 0, high = declared->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (end_of(declared->objects[middle]) > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static struct block first_live(const struct declared *declared, uint64_t low, uint64_t high) {
    for (size_t i = declared_index(declared, low); i < declared->count && declared->objects[i].address < high;
         i++)
        if (!declared->objects[i].record->meta.is_freed) return declared->objects[i];
    return (struct block){0};
}

struct block declared_next_live(const struct declared *declared, uint64_t address) {
    return first_live(declared, address, GUEST_LIMIT);
}

struct block declared_live_at(const struct declared *declared, uint64_t address) {
    bool is_near = declared->count && address >= declared->objects[0].address && address < GUEST_LIMIT;
    return is_near ? first_live(declared, address, address + 1) : (struct block){0};
}

bool declared_is_arena(const struct declared *declared, struct block block) {
    return declared->count && first_live(declared, block.address, end_of(block)).record;
}
