#include "check/walks.h"

#include "calls/returns.h"
#include "check/excuses.h"
#include "table.h"

/* An unrolled loop has several sites, each of which steps over the others' elements. */
enum { MOST_WALKS = 8, MOST_UNROLLED = 16 };

static struct walk {
    uint64_t number; /* 0 if it is over */
    struct suspect_facts facts;
    enum rule rule; /* if it is excused already */
    uint64_t accesses, sp, return_slot, return_address;
    struct guard guard;
} walks[MOST_WALKS];
static uint64_t last_number;

static struct walk *walk_of(const struct site *site) {
    struct walk *walk = &walks[site->walk.number % MOST_WALKS];
    return site->walk.number && walk->number == site->walk.number ? walk : NULL;
}

static void settle(struct walk *walk) {
    if (!walk->number) return;
    walk->number = 0;
    if (!walk->rule) suspect_judge_later(&walk->facts, walk->accesses);
}

static bool is_running(const struct walk *walk) {
    return call_is_active(walk->return_slot, walk->return_address);
}

static bool is_next(const struct site *site, const struct walk *walk, uint64_t address) {
    int64_t step = address - site->walk.last;
    bool keeps_direction = step && (!site->walk.step || (step < 0) == (site->walk.step < 0));
    return keeps_direction && llabs(step) <= MOST_UNROLLED * site->plan.size &&
           walk->sp == cpu->registers[RSP] && is_running(walk);
}

static void take_in(struct site *site, struct walk *walk, uint64_t address) {
    site->walk.step = site->walk.number == walk->number ? address - site->walk.last : 0;
    site->walk.number = walk->number, site->walk.last = address;
    walk->facts.walk_start = MIN(walk->facts.walk_start, address);
    walk->facts.walk_end = MAX(walk->facts.walk_end, address + site->plan.size);
    walk->accesses++;
}

bool walk_goes_on(struct site *site, uint64_t root, uint64_t address) {
    struct walk *walk = walk_of(site);
    if (!walk || (walk->rule && settings.counts_excuses)) return false;
    uint64_t end = address + site->plan.size;
    if (root != walk->facts.root || end <= walk->facts.high || end > walk->facts.object_high ||
        !is_next(site, walk, address) || !guard_holds(&walk->guard, walk->sp))
        return false;
    take_in(site, walk, address);
    return true;
}

static bool is_over_same_member(const struct walk *walk, const struct suspect *s) {
    return walk->number && walk->rule == s->excuse.rule && walk->facts.high == s->high &&
           walk->facts.object_low == s->object.low && walk->sp == cpu->registers[RSP] && is_running(walk);
}

static struct walk *start(const struct suspect *s) {
    struct walk *walk = &walks[++last_number % MOST_WALKS];
    settle(walk);
    uint64_t return_slot = frame_innermost(s->here, cpu->registers).cfa - 8;
    *walk = (struct walk){last_number,
                          suspect_facts_of(s),
                          s->excuse.rule,
                          .sp = cpu->registers[RSP],
                          .return_slot = return_slot,
                          .guard = s->object.guard};
    walk->facts.walk_start = UINT64_MAX;
    memory_read_word(return_slot, &walk->return_address);
    return walk;
}

void walk_follow(struct site *site, const struct suspect *s) {
    struct walk *walk = walk_of(site);
    if (walk && !(is_over_same_member(walk, s) && is_next(site, walk, s->address))) settle(walk);
    for (walk = walks; walk < walks + MOST_WALKS && !is_over_same_member(walk, s);) walk++;
    take_in(site, walk < walks + MOST_WALKS ? walk : start(s), s->address);
}

void walks_settle(bool takes_all) {
    for (struct walk *walk = walks; walk < walks + MOST_WALKS; walk++)
        if (walk->number && (takes_all || !is_running(walk))) settle(walk);
}

void walks_forget(void) {
    for (struct walk *walk = walks; walk < walks + MOST_WALKS; walk++) walk->number = 0;
}
