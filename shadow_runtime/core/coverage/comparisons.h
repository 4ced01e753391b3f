/* What a run has compared, in one of two forms.
 *
 * Scores are for a coverage-guided fuzzer, which cannot guess a signature whole but can a byte at a time:
 * each comparison has the most points that its operands earned by being alike. Operands are for a script that
 * puts them in its inputs. compare_instructions.c and compare_calls.c find the comparisons. Forked children
 * add to both forms.
 */
#pragma once

#include "coverage/counters.h"

/* Of a longer operand, only the start counts. */
enum { LONGEST_OPERAND = 64 };

enum comparison_use { COMPARISONS_IGNORED, COMPARISONS_SCORED, COMPARISONS_LOGGED };
extern enum comparison_use comparison_use;
/* Changes whenever the scores or the operands are taken. */
extern uint64_t comparison_run;

/* Affects only the code that is translated from now on. */
bool comparisons_init(bool logs_operands);

/* A comparison is known by its place, and by a number that tells apart its uses there. */
uint8_t *comparison_score(uint64_t place, uint64_t use);
static inline void raise_score(uint8_t *score, int points) {
    if (*score < points) *score = points;
}

/* A byte whose high half is right earns one of its two points. Guessing a half is quick, and from there a
 * fuzzer's small additions find the rest, so two steps take far fewer runs than one. */
enum { POINTS_FOR_A_BYTE = 2 };
static inline int points_for(uint8_t difference) { return !difference + (difference < 0x10); }

struct operand {
    const void *bytes;
    size_t size;
};
/* A pair is logged once, and only the first few pairs of each comparison, so that no loop fills the log. */
void comparison_log(uint8_t *score, struct operand left, struct operand right);

/* Each gives what has been noted since it was last called. */
struct counts comparisons_take_scores(void);
/* Operands, two for each pair. Each is a byte for its size, and then its bytes. */
const uint8_t *comparisons_take_operands(size_t *size);
