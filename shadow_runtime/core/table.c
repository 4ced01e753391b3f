#include "table.h"

static void rebuild(struct table *table) {
    struct table old = *table;
    size_t live = 0, capacity = 64;
    for (size_t i = 0; old.entries && i <= old.mask; i++) live += old.entries[i].value != 0;
    while (capacity < 3 * live) capacity *= 2;
    *table = (struct table){allocate_zeroed(capacity * sizeof *old.entries), capacity - 1, live};
    for (size_t i = 0; old.entries && i <= old.mask; i++)
        if (old.entries[i].value) *table_slot(table, old.entries[i].key - 1) = old.entries[i];
    free(old.entries);
}

void table_set(struct table *table, uint64_t key, uint64_t value) {
    if (key == UINT64_MAX) return;
    if (2 * table->used >= table->mask) rebuild(table);
    struct table_entry *entry = table_slot(table, key);
    table->used += !entry->key;
    *entry = (struct table_entry){key + 1, value};
}

void table_remove_range(struct table *table, uint64_t low, uint64_t high) {
    for (size_t i = 0; table->entries && i <= table->mask; i++)
        if (table->entries[i].key > low && table->entries[i].key <= high) table->entries[i].value = 0;
}

void table_deinit(struct table *table) {
    free(table->entries);
    *table = (struct table){0};
}
