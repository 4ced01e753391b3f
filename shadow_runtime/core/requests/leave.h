/* What a program's client requests give it leave to do, though the checks would report it. */
#pragma once

#include "check/suspects.h"

static inline bool requests_allow(const struct suspect *suspect) { return (void)suspect, false; }
