#include "check/code.h"

#include "arena.h"
#include "check/questions.h"
#include "ranges.h"

uint64_t counters[COUNTER_COUNT];

/* Translations may outlive the mapping for a moment, so a code's sites are never freed. */
static struct ranges known;
static struct range last;

enum { PLAN_WORDS = sizeof(struct site_plan) / sizeof(int32_t) };
_Static_assert(PLAN_WORDS <= 32, "a packed plan has a bit for each word");
typedef int32_t __attribute__((may_alias)) plan_word;

/* A mask of the words that are not zero, and then those. Returns how many words that takes. */
static size_t pack(const struct site_plan *plan, uint32_t packed[PLAN_WORDS + 1]) {
    size_t count = 1;
    packed[0] = 0;
    for (int i = 0; i < PLAN_WORDS; i++) {
        packed[count] = ((const plan_word *)plan)[i];
        packed[0] |= (uint32_t)(packed[count] != 0) << i, count += packed[count] != 0;
    }
    return count;
}

static struct site_plan unpack(const uint32_t *packed) {
    struct site_plan plan = {0};
    for (uint32_t mask = *packed; mask; mask &= mask - 1)
        ((plan_word *)&plan)[__builtin_ctz(mask)] = *++packed;
    return plan;
}

static uint32_t *packed_plans(struct code *code) { return (uint32_t *)(code->sites + code->site_count); }

static struct code *code_with(const struct site_plan *plans, size_t count, const int64_t *types) {
    size_t header = sizeof(struct code) + count * sizeof(struct planned_site), used = 0;
    struct code *code = must_have(malloc(header + count * (PLAN_WORDS + 1) * sizeof(uint32_t)));
    code->site_count = count;
    for (size_t i = 0; i < count; i++) {
        struct site_plan plan = plans[i];
        plan.type = types[plan.type];
        code->sites[i] = (struct planned_site){plan.pc, used, NULL};
        used += pack(&plan, packed_plans(code) + used);
    }
    return must_have(realloc(code, header + used * sizeof(uint32_t)));
}

static struct site *site_of(struct code *code, struct planned_site *planned) {
    if (planned->site) return planned->site;
    struct site_plan plan = unpack(packed_plans(code) + planned->packed_at);
    planned->site = arena_allocate(sizeof(struct site), CACHE_LINE);
    site_init(planned->site, &plan, code->origin + plan.pc, code->bias);
    return planned->site;
}

static void join_followers(struct code *code, struct planned_site *planned) {
    struct site *leader = planned->site;
    for (struct site *site = leader; site->plan.follower && !site->follower;) {
        planned += site->plan.follower;
        site = site->follower = site_of(code, planned);
        int64_t offset = (int64_t)leader->plan.root_constant - site->plan.root_constant;
        leader->first = MIN(leader->first, offset), leader->end = MAX(leader->end, offset + site->plan.size);
    }
}

static struct range *learn(uint64_t address) {
    struct answer answer = ASK(ASK_CODE, address);
    const struct code_header *header = (const struct code_header *)answer.words;
    if (answer.size < sizeof *header) return NULL;
    const int64_t *ranges = (const int64_t *)(header + 1), *types = ranges + 2 * header->range_count;
    const char *passings = (const char *)(types + header->type_count),
               *rows = passings + header->passings_size, *plans = rows + header->rows_size;
    size_t count = ((const char *)header + answer.size - plans) / sizeof(struct site_plan);

    struct code *code = code_with((const struct site_plan *)plans, count, types);
    code->mode = header->mode;
    code->bias = header->bias, code->origin = header->bias + header->origin;
    code->passings = copy_of(passings, header->passings_size);
    code->end_of_passings = code->passings + header->passings_size / sizeof *code->passings;
    code->rows = copy_of(rows, code->rows_size = header->rows_size);
    for (; ranges < types; ranges += 2)
        ranges_add(&known, code->bias + ranges[0], code->bias + ranges[1], (uintptr_t)code);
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

struct site *code_site_at(struct code *code, uint64_t address) {
    int64_t pc = address - code->origin;
    size_t low = 0, high = code->site_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (code->sites[middle].pc < pc)
            low = middle + 1;
        else
            high = middle;
    }
    struct site *first = NULL, **link = &first;
    for (; low < code->site_count && code->sites[low].pc == pc; low++) {
        struct site *site = *link = site_of(code, &code->sites[low]);
        if (!(site->plan.flags & SITE_IS_FOLLOWER) && !settings.stops_at_findings)
            join_followers(code, &code->sites[low]);
        link = &site->next_at_instruction;
    }
    return first;
}

void code_forget(uint64_t low, uint64_t high) {
    ranges_remove(&known, low, high);
    last = (struct range){0};
}
