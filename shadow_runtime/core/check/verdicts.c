#include "check/verdicts.h"

#include "check/layout.h"
#include "table.h"

static struct table findings, excuses, depths;

static uint64_t packed(struct verdict verdict) {
    return (uint64_t)(verdict.group + 2) << 16 | verdict.excuse.scope << 8 | verdict.excuse.rule;
}

static bool find(const struct table *table, uint64_t key, struct verdict *verdict) {
    uint64_t word = table_get(table, key);
    *verdict = (struct verdict){(int64_t)(word >> 16) - 2, {word & 0xff, word >> 8 & 0xff}};
    return word;
}

static bool is_block(const struct suspect_facts *f) {
    return f->storage == STORAGE_HEAP || f->storage == STORAGE_CUSTOM;
}

/* All elements of an array after the first are alike, which keeps Python from being asked about each. */
static uint64_t place_of(const struct suspect_facts *f, uint64_t address) {
    if (address < f->object_low) return address - f->object_low;
    if (address >= f->object_high) return ~(address - f->object_high) << 32;
    return is_bytes(f->object_type) ? address - f->root
                                    : layout_fold(f->object_type, is_block(f), address - f->object_low);
}

static uint64_t landing_of(const struct suspect_facts *f) {
    uint64_t room = f->high - f->address < f->size ? f->high - f->address : 0;
    uint64_t key = mix(mix(mix(place_of(f, f->address), f->size), room), f->address % MAX(f->size, 1));
    return f->walk_end ? mix(mix(key, f->walk_start - f->low), f->walk_end - f->low) : key;
}

static uint64_t finding_key(uint64_t pc, const struct suspect_facts *f) {
    uint64_t key = mix(mix(mix(mix(pc, f->problem), f->type), f->object_type), f->flags);
    /* One loop may be sound in one run of it and overflow in the next. */
    return mix(mix(key, f->is_write | f->name << 1), f->walk_end ? landing_of(f) : 0);
}

static uint64_t root_key(uint64_t pc, const struct suspect_facts *f) {
    uint64_t object = is_block(f) ? (f->object_high - f->object_low) % type_size(f->object_type) != 0
                      : f->storage == STORAGE_STACK ? mix(f->frame_pc, f->frame_offset)
                                                    : f->object_low;
    uint64_t key =
        mix(mix(finding_key(pc, f), object), f->standing << 8 | f->storage << 1 | f->is_proven_array);
    return mix(mix(key, place_of(f, f->root)), f->address < f->root);
}

static uint64_t callers_of(const struct suspect_facts *f, size_t depth) {
    size_t count;
    const uint64_t *addresses = stack_addresses(f->stack, &count);
    uint64_t key = 0;
    for (size_t i = 0; i < (depth == WHOLE_STACK ? count : MIN(count, depth)); i++)
        key = mix(key, addresses[i]);
    return key;
}

void verdict_keep(uint64_t pc, const struct suspect_facts *f, struct verdict verdict, int depth) {
    uint64_t callers = callers_of(f, depth);
    /* A bit for each depth in use. */
    if (depth) table_set(&depths, pc, table_get(&depths, pc) | UINT64_C(1) << MIN(depth, 63));
    if (verdict.group >= 0) return table_set(&findings, mix(finding_key(pc, f), callers), packed(verdict));
    if (verdict.excuse.scope == SCOPE_OBJECT) return;
    uint64_t key = mix(root_key(pc, f), callers);
    table_set(&excuses, verdict.excuse.scope == SCOPE_LANDING ? mix(key, landing_of(f)) : key,
              packed(verdict));
}

static bool find_excuse(uint64_t key, const struct suspect_facts *f, struct verdict *verdict) {
    return find(&excuses, key, verdict) || find(&excuses, mix(key, landing_of(f)), verdict);
}

bool verdict_for_any_caller(uint64_t pc, const struct suspect_facts *f, struct verdict *verdict) {
    return !f->name && excuses.used && find_excuse(mix(root_key(pc, f), 0), f, verdict);
}

int verdicts_depth(uint64_t pc) {
    uint64_t used = table_get(&depths, pc);
    return used >> 63 ? WHOLE_STACK : used ? 63 - __builtin_clzll(used) : 0;
}

bool verdict_for_callers(uint64_t pc, const struct suspect_facts *f, struct verdict *verdict) {
    uint64_t of_root = excuses.used ? root_key(pc, f) : 0, of_finding = finding_key(pc, f);
    for (uint64_t used = table_get(&depths, pc); used; used &= used - 1) {
        int depth = __builtin_ctzll(used);
        uint64_t callers = callers_of(f, depth == 63 ? WHOLE_STACK : depth);
        if (find_excuse(mix(of_root, callers), f, verdict) ||
            find(&findings, mix(of_finding, callers), verdict))
            return true;
    }
    return false;
}

void verdicts_forget_findings(void) {
    if (findings.entries) table_deinit(&findings);
}
