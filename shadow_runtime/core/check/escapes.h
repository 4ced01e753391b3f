/* The sites that make and read the records of pointer_origins.h. Escaping is never a finding; an access is.
 */
#pragma once

#include "check/pointer_origins.h"
#include "check/sites.h"
#include "engine/seam.h"

/* A cursor in a larger member is too dear to follow step by step. */
enum { LARGEST_WALKED_MEMBER = 256 };

/* For CHECK_ESCAPE and STEP_POINTER, when what the site remembers does not hold the value. */
void escape_check(struct site *site, uint64_t root, uint64_t value, const struct pointer_origin *of_root);
/* For one whose root is a variable, which the value has left. */
void escape_from_variable(struct site *site, uint64_t variable, uint64_t offset);

/* Where a site's root came from, or a hooked function's argument. NULL if its address must tell. */
const struct pointer_origin *origin_of_root(const struct site *site, uint64_t root);
const struct pointer_origin *origin_of_argument(uint64_t hooked_function, uint64_t value);
/* Whether unoptimised code passed the root as the start of a variable, and so not as the end of another. */
bool root_starts_variable(const struct site *site, uint64_t root);

/* `place` is the address that the site's instruction accesses. */
void emit_origin_site(struct site *site, ir_value place);
void emit_after_load(struct site *site);
void emit_after_copy(struct site *site, ir_value start);
void emit_store_watch(ir_value address, int size);
