#include "check/suspects.h"

#include "calls/returns.h"
#include "check/questions.h"
#include "check/sites.h"
#include "engine/seam.h"
#include "table.h"

/* Enough frames to get from a container's code back to the program's own. */
enum { GROUPING_DEPTH = 8, REPORTED_DEPTH = 48 };

struct settings settings;

/* Both hold a verdict plus VERDICT_BIAS. Acquittals outlast a snapshot's restore. */
enum { VERDICT_BIAS = 4, NO_VERDICT = -VERDICT_BIAS };
static struct table groups, acquittals;

/* Telling an instruction's callers apart is slow, so one that is acquitted this often is demoted instead. */
enum { MOST_PARDONS = 1 << 16 };
static struct table pardons;

static uint64_t *repeats;
static size_t group_count, first_repeated;
static bool wants_stop, is_passing_over;
static uint64_t muted_sp, muted_return;

static uint32_t stack_of(const struct suspect *suspect, int depth) {
    if (!suspect->here) return stack_intern(suspect->pc, frame_of_caller(), depth);
    struct frame frame = frame_innermost(suspect->here, cpu->registers);
    frame.pc = suspect->pc;
    return stack_intern(0, frame, depth);
}

static int64_t ask_python(const struct suspect *s) {
    enum { VERDICT, STOPS, WORDS };
    const struct object *object = &s->object;
    struct record record = object->record ? *object->record : (struct record){0};
    struct answer answer =
        ASK(ASK_VERDICT, s->problem, stack_of(s, REPORTED_DEPTH), s->name, s->address, s->size, s->is_write,
            s->root, s->type, s->flags, s->low, s->high, object->storage, object->low, object->high,
            object->type, object->frame_pc, object->frame_offset, record.meta.family, record.allocation_stack,
            record.free_stack);
    if (answer.size != WORDS * 8) return NO_VERDICT;
    wants_stop = answer.words[STOPS];
    return answer.words[VERDICT];
}

static void count_repeat(size_t group) {
    for (; group_count <= group; group_count++) {
        repeats = grown(repeats, group_count, sizeof *repeats);
        repeats[group_count] = 0;
    }
    repeats[group]++;
    first_repeated = MIN(first_repeated, group);
}

static enum verdict pardon(const struct suspect *s) {
    uint64_t count = table_get(&pardons, s->pc) + 1;
    table_set(&pardons, s->pc, count);
    return count < MOST_PARDONS ? VERDICT_IGNORE : VERDICT_DEMOTE;
}

enum verdict suspect_judge(const struct suspect *s) {
    if (!looks_for(s->problem)) return VERDICT_IGNORE;
    uint64_t key = mix(mix(mix(stack_of(s, GROUPING_DEPTH), s->problem), s->type), s->object.type);
    key = mix(mix(key, s->is_write | s->name << 1), s->flags);
    /* An acquittal may rest on where the access landed, so as a rule it covers only that. */
    uint64_t landing = mix(mix(mix(key, s->address - s->root), s->size), s->root - s->object.low);
    landing = mix(landing, s->high - s->address < s->size ? s->high - s->address : 0);
    int64_t known = table_get(&groups, key);
    if (known) {
        if (!is_passing_over) count_repeat(known - VERDICT_BIAS);
        is_passing_over = false;
        return known - VERDICT_BIAS;
    }
    if ((known = table_get(&acquittals, landing) ?: table_get(&acquittals, key)))
        return known - VERDICT_BIAS == VERDICT_IGNORE_STACK ? pardon(s) : known - VERDICT_BIAS;
    int64_t verdict = ask_python(s);
    if (verdict == NO_VERDICT) return VERDICT_IGNORE;
    bool is_for_all =
        verdict >= 0 || verdict == VERDICT_IGNORE_STACK || (verdict == VERDICT_DEMOTE && s->name);
    table_set(verdict < 0 ? &acquittals : &groups, is_for_all ? key : landing, verdict + VERDICT_BIAS);
    return verdict;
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
    if (groups.entries) table_deinit(&groups);
    if (pardons.entries) table_deinit(&pardons);
    group_count = first_repeated = muted_sp = 0;
    is_passing_over = wants_stop = false;
}
