/* Keeps Python's verdicts, each for just the suspects that its evidence covers. */
#pragma once

#include "check/suspects.h"

struct verdict {
    int64_t group; /* or NO_FINDING */
    struct excuse excuse;
};

/* `depth` is the number of frames that it rests on: 0 for none, or WHOLE_STACK. */
void verdict_keep(uint64_t pc, const struct suspect_facts *facts, struct verdict verdict, int depth);
/* The facts need no stack. */
bool verdict_for_any_caller(uint64_t pc, const struct suspect_facts *facts, struct verdict *verdict);
/* The most frames that a verdict on this instruction rests on. */
int verdicts_depth(uint64_t pc);
bool verdict_for_callers(uint64_t pc, const struct suspect_facts *facts, struct verdict *verdict);
/* Excuses stay. */
void verdicts_forget_findings(void);
