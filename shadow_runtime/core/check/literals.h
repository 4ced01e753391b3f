/* String literals, which have no symbols. One is taken to end at its first NUL until a read passes that, and
 * only then does Python work out whether the bytes behind it belong to something else. */
#pragma once

#include "check/objects.h"

/* Replaces a range of unnamed constants by the literal at the address, if that looks like text. */
void literal_find(uint64_t address, struct object *constants);
/* Gives the literal its true end. False if it had that already. */
bool literal_settle(struct object *literal);
void literals_forget(uint64_t low, uint64_t high);
