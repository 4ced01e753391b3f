/* A loop that leaves a member array may be an overflow, or a view of the struct that starts at that array:
 *
 *     fill(u->name, 18);                      stops in the middle of the next member
 *     fill((char *)u + 4, sizeof *u - 4);     stops where the struct ends
 *
 * Only its end tells, so its first suspect is held until then, with its stack. A walk that is already
 * excused is followed too, which spares each of its accesses a look at the callers. */
#pragma once

#include "check/sites.h"

/* For a suspect that has just been given SCOPE_UNDECIDED or SCOPE_CALLERS. */
void walk_follow(struct site *site, const struct suspect *suspect);
/* Whether the access is the next of a walk that the site is on. If so, it has been taken in. */
bool walk_goes_on(struct site *site, uint64_t root, uint64_t address);
/* Judges the walks whose function has returned, or all of them. */
void walks_settle(bool takes_all);
/* Without a verdict. */
void walks_forget(void);
