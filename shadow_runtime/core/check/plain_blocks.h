/* A short way for the commonest case that a site cannot remember: its root is in ever new heap blocks, and
 * the access is plainly right. It can only let a check pass. Whatever is in doubt is left to examine.c. */
#pragma once

#include "check/sites.h"

static inline bool may_pass_plainly(const struct site *site, uint64_t root) {
    return in_heap(root) && !(site->plan.flags & (SITE_NAMES_MEMBER | SITE_CONSTRUCTS | SITE_IS_GUESS)) &&
           !site->plan.period && !site->must_look_again;
}

/* For such a site and root, if that has no origin. */
bool passes_plainly(const struct site *site, uint64_t root, uint64_t address);
/* Likewise, and the site remembers the block. */
bool passes_plainly_and_remembers(struct site *site, uint64_t root, uint64_t address);
/* The helper for such a site if it is seldom in the same block twice. It remembers nothing. */
void check_access_of_many(struct site *site, uint64_t root, uint64_t address);
