/* What a program's client requests give it leave to do, though the checks would report it. */
#pragma once

#include "check/suspects.h"
#include "requests/state.h"

bool has_leave(const struct suspect *suspect);

static inline bool requests_allow(const struct suspect *suspect) {
    return unlikely(requests_are_used) && has_leave(suspect);
}

/* VALGRIND_DISABLE_ERROR_REPORTING and its undoing, for the current thread. They nest. */
void leave_change_silence(bool is_more_silent);
