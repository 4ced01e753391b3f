/* Reports the use of memory that the program has forbidden: a pool's spare room, red zones, freed objects.
 *
 * This check is apart from those of the sites, needs no debug info, and is made at the access itself. It is
 * not emitted until something has been forbidden. */
#pragma once

#include "calls/buffers.h"

void forbidden_translate_access(const struct instruction *instruction, ir_value address, int size,
                                bool is_write);
void forbidden_translate_branch(const struct instruction *instruction);
/* False if that made a finding. */
bool forbidden_check_buffer(struct user user, uint64_t address, uint64_t size, bool is_write);
/* The suspect that is being judged is this check's, and not a site's. */
extern bool forbidden_is_judging;
/* A site has seen that its access will fail this check, and knows which object the pointer belongs to. */
void forbidden_expect(const struct suspect *suspect);
