/* What sites remembered before their last object. A function that is called on many objects in turn, as in
 * C++, finds them here instead of searching the frames and the layout table again. */
#pragma once

#include "check/sites.h"

/* Each keeps what the site remembers now. */
void memo_keep_block(const struct site *site);
/* The answer does not depend on where the root is, so it holds throughout any block of this size and type. */
void memo_keep_uniform(struct site *site, const struct object *block);
void memo_keep_object(const struct site *site, uint64_t root);
/* Puts back what the site remembered for such a root, if anything. It must still be tested. */
bool memo_recall(struct site *site, uint64_t root);
void memos_forget(void);
