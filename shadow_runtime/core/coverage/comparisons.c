#include "coverage/comparisons.h"

#include "engine/memory.h"
#include "table.h"

enum { LOG_SIZE = 1 << 20, MOST_PAIRS_OF_ONE = 32, RECENT_PAIRS = 1 << 12 };

enum comparison_use comparison_use;
uint64_t comparison_run;

/* While operands are logged, a comparison's score is the number of its pairs. */
static struct counters *scores;
static struct {
    size_t size;
    uint64_t recent[RECENT_PAIRS];
    uint8_t bytes[LOG_SIZE];
} * operands;

bool comparisons_init(bool logs_operands) {
    if (!(scores = counters_new())) return false;
    if (logs_operands && !(operands = reserve_untouched(sizeof *operands, MAP_SHARED))) return false;
    comparison_use = logs_operands ? COMPARISONS_LOGGED : COMPARISONS_SCORED;
    return true;
}

uint8_t *comparison_score(uint64_t place, uint64_t use) { return counter_of(scores, place, use); }

static uint8_t *append(uint8_t *to, struct operand operand) {
    *to = operand.size;
    return mempcpy(to + 1, operand.bytes, operand.size);
}

static bool is_repeat(const uint8_t *pair, size_t size) {
    uint64_t hash = 0;
    for (size_t at = 0; at < size; at += 8) hash = mix(hash, load_word(pair + at));
    uint64_t *recent = &operands->recent[hash % RECENT_PAIRS], mark = mix(hash, comparison_run);
    bool is_known = *recent == mark;
    *recent = mark;
    return is_known;
}

void comparison_log(uint8_t *score, struct operand left, struct operand right) {
    if (*score >= MOST_PAIRS_OF_ONE) return;
    uint8_t pair[2 * (1 + LONGEST_OPERAND) + sizeof(uint64_t)] = {0};
    size_t size = append(append(pair, left), right) - pair;
    if (is_repeat(pair, size)) return;
    ++*score;
    size_t at = __atomic_load_n(&operands->size, __ATOMIC_RELAXED);
    do {
        if (at + size > LOG_SIZE) return;
    } while (!__atomic_compare_exchange_n(&operands->size, &at, at + size, true, __ATOMIC_RELAXED,
                                          __ATOMIC_RELAXED));
    memcpy(operands->bytes + at, pair, size);
}

struct counts comparisons_take_scores(void) {
    comparison_run++;
    return counters_take(scores);
}

const uint8_t *comparisons_take_operands(size_t *size) {
    *size = 0;
    if (!operands) return NULL;
    comparisons_take_scores();
    *size = __atomic_exchange_n(&operands->size, 0, __ATOMIC_RELAXED);
    return operands->bytes;
}
