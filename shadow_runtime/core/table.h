/* A hash table from a 64-bit key to a non-zero 64-bit value. Storing zero removes the key's value. */
#pragma once

#include "base.h"

struct table {
    struct table_entry {
        uint64_t key, value;
    } * entries;
    size_t mask, used;
};

static inline uint64_t mix(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * 0x9e3779b97f4a7c15u;
    return hash ^ hash >> 32;
}

/* Keys are stored plus one, so that zeroed memory is an empty table. */
static inline struct table_entry *table_slot(const struct table *table, uint64_t key) {
    size_t index = mix(0, key) & table->mask;
    while (table->entries[index].key && table->entries[index].key != key + 1)
        index = (index + 1) & table->mask;
    return &table->entries[index];
}

static inline uint64_t table_get(const struct table *table, uint64_t key) {
    return table->entries ? table_slot(table, key)->value : 0;
}

static inline void *table_pointer(const struct table *table, uint64_t key) {
    return (void *)(uintptr_t)table_get(table, key);
}

void table_set(struct table *table, uint64_t key, uint64_t value);
void table_remove_range(struct table *table, uint64_t low, uint64_t high);
void table_deinit(struct table *table);
