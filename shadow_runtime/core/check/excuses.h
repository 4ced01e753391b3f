/* Counts the accesses that each rule excuses, for --stats and --explain. */
#pragma once

#include "check/suspects.h"

/* Both do nothing for NO_RULE. Of the suspect, only where it is matters. */
void excuse_count(enum rule rule, const struct suspect *suspect);
void excuses_add(enum rule rule, uint32_t stack, uint64_t accesses);

struct tally {
    uint64_t rule, stack, accesses; /* the stack is 0 unless `settings.explains` */
};
/* Takes what has been counted for one rule and stack. False when there is nothing left. */
bool excuses_take(struct tally *tally);
