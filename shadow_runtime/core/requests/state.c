#include "requests/state.h"

bool requests_are_used;
struct ranges request_sets[SET_COUNT];

static struct ranges saved[SET_COUNT];
static unsigned changed_sets;

struct ranges *changed(enum request_set set) {
    requests_are_used = true, changed_sets |= 1u << set;
    return &request_sets[set];
}

static bool copy_changed(struct ranges *to, const struct ranges *from) {
    unsigned sets = changed_sets;
    for (int set = 0; set < SET_COUNT; set++)
        if (sets >> set & 1) ranges_copy(&to[set], &from[set]);
    changed_sets = 0;
    return sets;
}

void request_sets_take_snapshot(void) { copy_changed(saved, request_sets); }
bool request_sets_restore_snapshot(void) { return copy_changed(request_sets, saved); }
