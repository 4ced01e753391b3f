/* The fast paths: each site remembers the last object that passed its check. */
#include "check/examine.h"

#include "check/dynamic_types.h"
#include "check/escapes.h"
#include "check/excuses.h"
#include "check/memos.h"
#include "check/plain_blocks.h"
#include "check/walks.h"
#include "engine/machine.h"

struct saved_root saved_roots[SAVED_ROOT_COUNT];

static struct site **remembering;
static size_t remembering_count;

/* Sites that have changed since the snapshot, as they were then. */
static struct change {
    struct site *site;
    struct site_plan plan;
} * changes;
static size_t change_count;

/* `first[8]` is also `second[0]`. If the instruction goes on to `first[7]`, it was a count down from the
 * size. */
static struct {
    const struct site *site;
    struct suspect_facts facts;
} held;

static bool is_variable(const struct site_plan *plan) { return plan->root >= ROOT_IS_LOCAL; }

void site_forget(struct site *site) {
    site->block_offset = site->relative_span = site->root_span = site->span = site->low = 0;
    site->meta = NO_META, site->guard = NEVER_HOLDS;
}

/* False if the plan has none of that to lose. */
static bool relax(struct site_plan *plan, unsigned drops) {
    struct site_plan before = *plan;
    if (drops & DROPS_TYPE) plan->type = UNTYPED;
    if (drops & DROPS_ROOT) plan->flags |= SITE_HAS_LOST_ROOT;
    if (drops & ~DROPS_INDEXED_MEMBER) plan->flags &= ~SITE_NAMES_MEMBER, plan->period = 0;
    if (drops & ~DROPS_NAMED_MEMBER) plan->flags &= ~SITE_INDEXES_TYPE;
    bool is_changed = memcmp(&before, plan, sizeof before);
    plan->drops &= ~drops;
    return is_changed;
}

void site_init(struct site *site, const struct site_plan *plan, uint64_t pc, uint64_t bias) {
    *site = (struct site){.pc = pc, .bias = bias, .end = plan->size, .plan = *plan};
    site_forget(site);
    if (!is_in_force(plan->rule)) site->plan.drops = 0;
    if (settings.counts_excuses) return;
    if (site->plan.drops & DROPS_ROOT && is_variable(plan)) site->plan.action = CHECK_ADDRESS;
    relax(&site->plan, site->plan.drops);
}

uint64_t site_address(const struct site *site) {
    const struct site_plan *plan = &site->plan;
    uint64_t address = plan->displacement;
    if (plan->base != NO_REGISTER) address += plan->base == RIP ? site->bias : cpu->registers[plan->base];
    if (plan->flags & SITE_IS_IN_THREAD) address += machine_get_register(FS_BASE);
    if (plan->index_register != NO_REGISTER) address += cpu->registers[plan->index_register] * plan->scale;
    return address;
}

void sites_forget_objects(void) {
    while (remembering_count) {
        struct site *site = remembering[--remembering_count];
        site->is_remembered = false, site->root_span = 0, site->guard = NEVER_HOLDS;
    }
    objects_forget_stacks();
    memos_forget();
}

static void will_change(struct site *site) {
    if (!memory_has_snapshot || site->is_changed) return;
    changes = grown(changes, change_count, sizeof *changes);
    changes[change_count++] = (struct change){site, site->plan};
    site->is_changed = true;
}

void sites_take_snapshot(void) {
    while (change_count) changes[--change_count].site->is_changed = false;
}

void sites_restore_snapshot(void) {
    for (size_t i = 0; i < change_count; i++) {
        changes[i].site->plan = changes[i].plan;
        site_forget(changes[i].site);
    }
    sites_take_snapshot();
    memos_forget(), held.site = NULL;
}

static inline void note_pass(struct site *site) {
    if ((site->plan.flags & (SITE_IS_GUESS | SITE_HAS_PASSED)) != SITE_IS_GUESS) return;
    will_change(site);
    site->plan.flags |= SITE_HAS_PASSED;
    if (held.site != site) return;
    held.site = NULL, held.facts.flags |= SITE_HAS_PASSED;
    suspect_judge_later(&held.facts, 1);
}

static unsigned drops_for(enum problem problem) {
    if (problem == SUBOBJECT_OVERFLOW) return DROPS_NAMED_MEMBER | DROPS_INDEXED_MEMBER;
    return problem == TYPE_CONFUSION || problem == TYPE_ABUSE ? DROPS_TYPE : DROPS_ROOT;
}

static void extend_excuse(struct site *site, struct suspect *s) {
    enum scope scope = s->excuse.scope;
    if (held.site == site) held.site = NULL;
    if (scope == SCOPE_SITE && s->excuse.rule == RULE_FOLDED_OFFSET && s->address == s->high &&
        !(site->plan.flags & (SITE_HAS_BEEN_HELD | SITE_IS_WALKING))) {
        will_change(site);
        site->plan.flags |= SITE_HAS_BEEN_HELD;
        held.site = site, held.facts = suspect_facts_of(s);
    } else if (scope == SCOPE_SITE) {
        will_change(site);
        site->plan.rule = s->excuse.rule, site->plan.drops |= drops_for(s->problem);
        if (!settings.counts_excuses) relax(&site->plan, site->plan.drops);
    } else if (scope == SCOPE_OBJECT) {
        type_drop(&s->object);
    } else if (scope == SCOPE_VARIABLE && !settings.counts_excuses) {
        stack_hide_variable(&s->object), sites_forget_objects();
    } else if ((scope == SCOPE_UNDECIDED || scope == SCOPE_CALLERS) && s->problem == SUBOBJECT_OVERFLOW) {
        walk_follow(site, s);
    }
}

/* False for a finding. */
static bool is_excused(struct site *site, uint64_t here, struct suspect *s) {
    s->pc = site->pc, s->here = here, s->name = 0, s->flags = site->plan.flags;
    if (s->address < s->root && s->root == s->object.low && root_starts_variable(site, s->root))
        s->flags |= SITE_ROOT_STARTS_VARIABLE;
    bool is_finding = suspect_judge(s) != NO_FINDING;
    if (!is_finding) extend_excuse(site, s);
    stop_if_asked(here);
    return !is_finding;
}

static void count_excuse(enum rule rule, uint64_t pc, uint64_t here) {
    excuse_count(rule, &(struct suspect){.pc = pc, .here = here});
}

void site_remember(struct site *site, const struct examination *passed) {
    const struct suspect *s = &passed->suspect;
    const struct object *object = &s->object;
    if (object->guard.word == NEVER_HOLDS.word && object->guard.value == NEVER_HOLDS.value) return;
    uint64_t low = s->low, high = s->high;
    /* The member is checked apart, as it differs from element to element. */
    if (site->plan.period && object->storage != STORAGE_UNKNOWN) low = object->low, high = object->high;
    if (site->plan.period && site->plan.outer_high)
        low = MAX(low, s->root + site->plan.outer_low), high = MIN(high, s->root + site->plan.outer_high);
    if (object->storage == STORAGE_HEAP) {
        site_remember_block(site, object, s->root, low, high);
        memo_keep_block(site);
        if (!passed->is_uniform) return;
    } else if (!site->is_remembered) {
        remembering = grown(remembering, remembering_count, sizeof *remembering);
        remembering[remembering_count++] = site;
        site->is_remembered = true;
    }
    site_remember_object(site, object, s->root, low, high, passed->is_uniform);
    if (object->storage == STORAGE_HEAP)
        memo_keep_uniform(site, object);
    else
        memo_keep_object(site, s->root);
}

/* What became of a site's access, or of all in its group. */
struct outcome {
    unsigned drops;  /* without these parts of the plan, it passes */
    bool is_lasting; /* and so would the next through this root */
    bool is_counted;
};

static void check_one(struct site *site, uint64_t here, uint64_t root, uint64_t address,
                      struct outcome *outcome) {
    struct site view = *site;
    view.pc = here;
    if (view.plan.source_kind == SOURCE_NOTED) view.plan.source += site->pc - here;
    struct examination result;
    struct suspect *s = &result.suspect;
    enum rule planned_rule = NO_RULE;
    while ((s->problem = examine_access(&view, root, address, site->plan.size, false, &result))) {
        if (view.plan.drops) {
            planned_rule = view.plan.rule, relax(&view.plan, view.plan.drops);
            continue;
        }
        bool is_finding = !is_excused(site, here, s);
        enum scope scope = s->excuse.scope;
        bool lands_alike = scope == SCOPE_LANDING && site->plan.root == ROOT_IN_ADDRESS;
        outcome->is_lasting &= !is_finding && s->excuse.rule && (scope == SCOPE_ROOT || lands_alike);
        outcome->drops |= drops_for(s->problem), outcome->is_counted = true;
        /* An access that is excused from its type or its member may still leave its object. */
        if (is_finding || s->problem > SUBOBJECT_OVERFLOW || !relax(&view.plan, drops_for(s->problem)))
            return;
    }
    if (outcome->drops) return;
    enum rule rule = planned_rule ?: result.rule;
    count_excuse(rule, site->pc, here);
    outcome->is_counted |= rule;
    if (!planned_rule) note_pass(site);
}

/* True if an excuse was counted, or a finding made. */
static NOINLINE bool check_each(struct site *leader, uint64_t root, uint64_t address) {
    struct outcome outcome = {.is_lasting = true};
    for (struct site *site = leader;; site = site->follower) {
        check_one(site, leader->pc, root, address + leader->plan.root_constant - site->plan.root_constant,
                  &outcome);
        if (!site->plan.follower || settings.stops_at_findings) break;
    }
    if (!outcome.is_lasting || (settings.counts_excuses && outcome.is_counted)) return outcome.is_counted;
    struct site view = *leader;
    struct examination result;
    relax(&view.plan, outcome.drops);
    if (!examine_access(&view, root, address + leader->first, leader->end - leader->first, false, &result)) {
        result.is_uniform &= !outcome.drops;
        site_remember(leader, &result);
    }
    return outcome.is_counted;
}

static inline bool passes(const struct site *site, uint64_t root, uint64_t address) {
    return passes_as_last_object(site, root, address) || passes_as_last_block(site, root, address);
}

static inline bool is_in_member(const struct site_plan *plan, uint64_t offset) {
    return !plan->period ||
           (offset - plan->low) % (uint32_t)plan->period + plan->size <= (uint64_t)(plan->high - plan->low);
}

static NOINLINE void check_fully(struct site *site, uint64_t root, uint64_t address) {
    struct examination result;
    if (unlikely(examine_access(site, root, address + site->first, site->end - site->first, true, &result))) {
        check_each(site, root, address);
    } else if (unlikely(result.rule && settings.counts_excuses)) {
        /* A rule that changes the object's type has nothing left to excuse at the second look. */
        if (!site->plan.follower || !check_each(site, root, address))
            count_excuse(result.rule, site->pc, site->pc);
    } else {
        note_pass(site);
        site_remember(site, &result);
    }
}

static NOINLINE void check_slowly(struct site *site, uint64_t root, uint64_t address) {
    const struct pointer_origin *origin = NULL;
    if (likely(!may_be_noted(root)) && may_pass_plainly(site, root) &&
        passes_plainly_and_remembers(site, root, address))
        return;
    if (unlikely(site->walk.number) && !site->plan.follower && walk_goes_on(site, root, address)) return;
    if (unlikely(may_be_noted(root))) origins_count_look(), origin = origin_of_root(site, root);
    if (likely(!origin && !site->must_look_again) && is_in_member(&site->plan, address - root) &&
        ((may_be_noted(root) && passes(site, root, address)) ||
         (memo_recall(site, root) && passes(site, root, address))))
        return;
    if (site->plan.action == CHECK_ACCESS)
        check_fully(site, root, address);
    else
        escape_check(site, root, address, origin);
}

void check_access(struct site *site, uint64_t root, uint64_t address) {
    if (unlikely(!passes(site, root, address) || may_be_noted(root))) check_slowly(site, root, address);
}

void check_access_in_period(struct site *site, uint64_t root, uint64_t address) {
    if (site->tier == TIER_CALLED_FOR_MANY && !site->is_changed)
        return check_access_of_many(site, root, address);
    if (unlikely(!passes(site, root, address) || may_be_noted(root) ||
                 !is_in_member(&site->plan, address - root)))
        check_slowly(site, root, address);
}

void check_access_with_slot(struct site *site, uint64_t slot, uint64_t address) {
    uint64_t root;
    if (memory_read_word(slot, &root)) check_access_in_period(site, root + site->plan.root_constant, address);
}

void check_access_of_saved(struct site *site, uint64_t tag, uint64_t address) {
    const struct saved_root *saved = &saved_roots[tag / 16 % SAVED_ROOT_COUNT];
    if (likely(saved->tag == tag)) return check_access_in_period(site, saved->root, address);
    if (site->plan.action != CHECK_ACCESS) return;
    uint64_t details = site->plan.size | (site->plan.flags & SITE_WRITES ? ACCESS_WRITES : 0);
    check_address(site->pc | details << ACCESS_SIZE_SHIFT, address);
}

static uint64_t start_of_variable(const struct site *site) {
    const struct site_plan *plan = &site->plan;
    if (plan->root == ROOT_IS_LOCAL) return cpu->registers[plan->root_register] + plan->root_constant;
    return (plan->root == ROOT_IS_GLOBAL ? site->bias : machine_get_register(FS_BASE)) + plan->root_constant;
}

/* Generated code has compared the offset with `low` and `span`. A site with a period always comes here. */
void check_variable(struct site *site, uint64_t offset) {
    const struct site_plan *plan = &site->plan;
    uint64_t low = 0, high = plan->object_size;
    if (plan->action == CHECK_ESCAPE) return escape_from_variable(site, start_of_variable(site), offset);
    bool is_narrowed = plan->flags & SITE_NAMES_MEMBER && looks_for(SUBOBJECT_OVERFLOW);
    if (plan->flags & SITE_HAS_LOST_ROOT || !looks_for(OUT_OF_BOUNDS) || !is_variable(plan)) {
        site->low = 0, site->span = UINT64_MAX;
        return;
    }
    bool is_inside = offset < span_of(site, low, high);
    if (is_narrowed) {
        low = plan->low +
              (plan->period && is_inside ? (int64_t)(offset - plan->low) / plan->period * plan->period : 0);
        high = MIN(high, low + (plan->high - plan->low));
        if (plan->period && plan->outer_high &&
            offset - plan->outer_low >= (uint64_t)(plan->outer_high - plan->outer_low))
            low = plan->outer_low, high = plan->outer_high;
    }
    if (likely(offset - low < span_of(site, low, high))) {
        if (!is_narrowed || !plan->period) site->low = low, site->span = span_of(site, low, high);
        return note_pass(site);
    }
    bool is_local = plan->root == ROOT_IS_LOCAL;
    uint64_t root = start_of_variable(site);
    struct suspect s = {.problem = is_inside ? SUBOBJECT_OVERFLOW : OUT_OF_BOUNDS,
                        .address = root + offset,
                        .size = plan->size,
                        .is_write = plan->flags & SITE_WRITES,
                        .root = root,
                        .type = plan->type,
                        .object = {root, root + plan->object_size, plan->type,
                                   is_local ? STORAGE_STACK : STORAGE_GLOBAL, .frame_pc = site->pc,
                                   .frame_offset = plan->root_offset},
                        .low = root + low,
                        .high = root + high};
    if (plan->drops & DROPS_ROOT || (plan->drops && is_inside))
        return count_excuse(plan->rule, site->pc, site->pc);
    if (plan->flags & SITE_IS_OPTIMIZED && is_widened_read(&s))
        return count_excuse(RULE_WIDENED_READ, site->pc, site->pc);
    is_excused(site, site->pc, &s);
}
