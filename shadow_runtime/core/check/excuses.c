#include "check/excuses.h"

#include "table.h"

enum { EXPLAINED_DEPTH = 12 };

uint64_t rules_in_force = ~UINT64_C(1);
enum rule rule_applied;

static struct tally *tallies;
static size_t tally_count;
static struct table positions; /* plus one */

void excuse_count(enum rule rule, const struct suspect *suspect) {
    if (rule && settings.counts_excuses)
        excuses_add(rule, settings.explains ? suspect_stack(suspect, EXPLAINED_DEPTH) : 0, 1);
}

static uint64_t key_of(uint64_t rule, uint64_t stack) { return stack * RULE_COUNT + rule; }

void excuses_add(enum rule rule, uint32_t stack, uint64_t accesses) {
    if (!rule || !settings.counts_excuses) return;
    if (!settings.explains) stack = 0;
    size_t position = table_get(&positions, key_of(rule, stack));
    if (!position) {
        tallies = grown(tallies, tally_count, sizeof *tallies);
        tallies[tally_count++] = (struct tally){rule, stack, 0};
        table_set(&positions, key_of(rule, stack), position = tally_count);
    }
    tallies[position - 1].accesses += accesses;
}

bool excuses_take(struct tally *tally) {
    if (!tally_count) return false;
    *tally = tallies[--tally_count];
    table_set(&positions, key_of(tally->rule, tally->stack), 0);
    return true;
}
