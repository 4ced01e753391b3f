#include "check/suspects.h"

#include "calls/returns.h"
#include "check/excuses.h"
#include "check/layout.h"
#include "check/questions.h"
#include "check/verdicts.h"
#include "engine/seam.h"
#include "requests/leave.h"

struct settings settings;

static uint64_t *repeats;
static size_t group_count, first_repeated;
static bool wants_stop, is_passing_over;
static uint64_t muted_sp, muted_return;

uint32_t suspect_stack(const struct suspect *suspect, int depth) {
    struct frame frame = suspect->here ? frame_innermost(suspect->here, cpu->registers) : frame_of_caller();
    uint64_t first = suspect->here ? 0 : suspect->pc;
    if (suspect->here) frame.pc = suspect->pc;
    return depth == WHOLE_STACK ? stack_intern_whole(first, frame) : stack_intern(first, frame, depth);
}

static struct suspect_facts facts_without_stack(const struct suspect *s) {
    const struct object *object = &s->object;
    struct record record = object->record ? *object->record : (struct record){0};
    return (struct suspect_facts){s->problem,
                                  0,
                                  s->name,
                                  s->address,
                                  s->size,
                                  s->is_write,
                                  s->root,
                                  s->type,
                                  s->flags,
                                  s->low,
                                  s->high,
                                  object->storage,
                                  object->low,
                                  object->high,
                                  object->type,
                                  object->frame_pc,
                                  object->frame_offset,
                                  record.meta.family,
                                  record.allocation_stack,
                                  record.free_stack,
                                  .is_proven_array = record.meta.is_proven_array,
                                  object->standing,
                                  s->left_at};
}

static int depth_for_python(void) { return settings.keeps_whole_stacks ? WHOLE_STACK : REPORTED_DEPTH; }

struct suspect_facts suspect_facts_of(const struct suspect *s) {
    struct suspect_facts facts = facts_without_stack(s);
    facts.stack = suspect_stack(s, depth_for_python());
    return facts;
}

static void count_repeats(size_t group, uint64_t times) {
    for (; group_count <= group; group_count++) {
        repeats = grown(repeats, group_count, sizeof *repeats);
        repeats[group_count] = 0;
    }
    repeats[group] += times;
    first_repeated = MIN(first_repeated, group);
}

static struct verdict ask_python(uint64_t pc, const struct suspect_facts *facts) {
    enum { GROUP, RULE, SCOPE, DEPTH, STOPS, WORDS };
    struct answer answer = ask(ASK_VERDICT, (const uint64_t *)facts, sizeof *facts / sizeof(uint64_t));
    if (answer.size != WORDS * 8) return (struct verdict){.group = NO_FINDING};
    const int64_t *word = answer.words;
    struct verdict verdict = {word[GROUP], {word[RULE], word[SCOPE]}};
    wants_stop |= word[STOPS];
    verdict_keep(pc, facts, verdict, word[DEPTH]);
    return verdict;
}

int64_t suspect_judge(struct suspect *s) {
    s->excuse = (struct excuse){0};
    if (!looks_for(s->problem) || requests_allow(s)) return NO_FINDING;
    struct suspect_facts facts = facts_without_stack(s);
    struct verdict verdict;
    /* Unwinding is the dear part, so it goes no further than some verdict on this instruction has needed. */
    bool is_known = verdict_for_any_caller(s->pc, &facts, &verdict);
    int depth = is_known ? 0 : verdicts_depth(s->pc);
    if (depth) facts.stack = suspect_stack(s, depth), is_known = verdict_for_callers(s->pc, &facts, &verdict);
    if (!is_known) {
        facts.stack = suspect_stack(s, depth_for_python());
        verdict = ask_python(s->pc, &facts);
    } else if (verdict.group >= 0) {
        if (!is_passing_over) count_repeats(verdict.group, 1);
        is_passing_over = false;
    }
    s->excuse = verdict.excuse;
    excuse_count(verdict.excuse.rule, s);
    return verdict.group;
}

void suspect_judge_later(const struct suspect_facts *facts, uint64_t accesses) {
    uint64_t pc = *stack_addresses(facts->stack, &(size_t){0});
    struct verdict verdict;
    bool is_known = verdict_for_any_caller(pc, facts, &verdict) || verdict_for_callers(pc, facts, &verdict);
    if (!is_known) verdict = ask_python(pc, facts);
    if (verdict.group >= 0) count_repeats(verdict.group, accesses - !is_known);
    excuses_add(verdict.excuse.rule, facts->stack, accesses);
}

bool suspect_wants_stop(void) {
    is_passing_over |= wants_stop;
    bool result = wants_stop;
    wants_stop = false;
    return result;
}

void suspects_stop_is_late(void) { is_passing_over = false; }

void suspects_mute_call(void) {
    muted_sp = cpu->registers[RSP];
    memory_read_word(muted_sp, &muted_return);
}

void suspects_unmute_call(uint64_t sp) {
    if (sp >= muted_sp) muted_sp = 0;
}

bool suspects_call_has_failed(void) { return call_is_active(muted_sp, muted_return); }

bool suspects_are_muted(void) { return suspects_call_has_failed() || returns_awaited_from(HOOK_CONTRACT); }

bool suspects_take_repeats(uint64_t *group, uint64_t *times) {
    while (first_repeated < group_count && !repeats[first_repeated]) first_repeated++;
    if (first_repeated >= group_count) return false;
    *group = first_repeated, *times = repeats[first_repeated];
    repeats[first_repeated] = 0;
    return true;
}

void suspects_forget_groups(void) {
    verdicts_forget_findings();
    group_count = first_repeated = muted_sp = 0;
    is_passing_over = wants_stop = false;
}
