#include "check/code.h"

#include "check/questions.h"
#include "ranges.h"

uint64_t counters[COUNTER_COUNT];

/* Translations may outlive the mapping for a moment, so a code's sites are never freed. */
static struct ranges known;
static struct range last;

static void join_followers(struct site *leader) {
    for (struct site *site = leader; site->plan.follower;) {
        site += site->plan.follower;
        int64_t offset = (int64_t)leader->plan.root_constant - site->plan.root_constant;
        leader->first = MIN(leader->first, offset), leader->end = MAX(leader->end, offset + site->plan.size);
    }
}

static struct range *learn(uint64_t address) {
    enum { MODE, BIAS, ORIGIN, RANGE_COUNT, TYPE_COUNT, PASSING_COUNT, WORDS };
    struct answer answer = ASK(ASK_CODE, address);
    if (answer.size < WORDS * 8) return NULL;
    const int64_t *word = answer.words, *ranges = word + WORDS, *types = ranges + 2 * word[RANGE_COUNT];
    const struct passing *passings = (const struct passing *)(types + word[TYPE_COUNT]);
    const struct site_plan *plans = (const struct site_plan *)(passings + word[PASSING_COUNT]);
    size_t count = ((const char *)word + answer.size - (const char *)plans) / sizeof *plans;

    struct code *code = allocate_zeroed(sizeof *code + count * sizeof(struct site));
    code->mode = word[MODE], code->site_count = count;
    code->bias = word[BIAS], code->origin = word[BIAS] + word[ORIGIN];
    code->passings = copy_of(passings, word[PASSING_COUNT] * sizeof *passings);
    code->end_of_passings = code->passings + word[PASSING_COUNT];
    for (size_t i = 0; i < count; i++) {
        struct site_plan plan = plans[i];
        plan.type = types[plan.type];
        site_init(&code->sites[i], &plan, code->origin + plan.pc, code->bias);
    }
    for (struct site *site = code->sites; site < code->sites + count; site++)
        if (!(site->plan.flags & SITE_IS_FOLLOWER) && !settings.stops_at_findings) join_followers(site);
    for (; ranges < types; ranges += 2)
        ranges_add(&known, word[BIAS] + ranges[0], word[BIAS] + ranges[1], (uintptr_t)code);
    return ranges_find(&known, address);
}

struct code *code_at(uint64_t address) {
    static struct code unknown = {.mode = CODE_RUNTIME};
    if (address - last.low >= last.high - last.low) {
        const struct range *range = ranges_find(&known, address) ?: learn(address);
        if (!range) return &unknown;
        last = *range;
    }
    return (struct code *)(uintptr_t)last.value;
}

struct code *code_known_at(uint64_t address) {
    const struct range *range = ranges_find(&known, address);
    return range ? (struct code *)(uintptr_t)range->value : NULL;
}

struct site *code_site_from(struct code *code, uint64_t address) {
    size_t low = 0, high = code->site_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (code->sites[middle].pc < address)
            low = middle + 1;
        else
            high = middle;
    }
    return code->sites + low;
}

void code_forget(uint64_t low, uint64_t high) {
    ranges_remove(&known, low, high);
    last = (struct range){0};
}
