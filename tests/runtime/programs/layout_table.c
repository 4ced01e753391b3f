/* The core's layout table as a library of its own, whose questions go to a callback. */
#include "check/layout.c"
#include "table.c"

static size_t (*answerer)(int question, const uint64_t *values, size_t count, int64_t *words);

void set_answerer(void *function) { answerer = function; }

struct answer ask(enum question question, const uint64_t *values, size_t count) {
    static int64_t words[4096];
    return (struct answer){words, answerer(question, values, count, words)};
}
