/* Knows the pointers into the middle of a block that sound programs keep in place of one to its start. */
#pragma once

#include "check/heap.h"

/* Those of Memcheck's --leak-check-heuristics. */
SHARED enum {
    HEURISTIC_STRING = 1,      /* past the header of libstdc++'s old, reference-counted string */
    HEURISTIC_LENGTH = 2,      /* past a word that holds the size of the rest */
    HEURISTIC_NEW_ARRAY = 4,   /* past the count that new[] stores for elements with destructors */
    HEURISTIC_SECOND_BASE = 8, /* to a polymorphic base class that is not the first */
};

bool interior_pointer_owns(struct block block, uint64_t pointer, uint64_t heuristics);
