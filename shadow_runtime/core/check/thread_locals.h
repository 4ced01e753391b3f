/* The program's own thread-local variables, which lie just below the running thread's pointer. */
#pragma once

#include "check/objects.h"

/* Replaces a range of unknown memory by the variable at the address, or cuts the variables out of it. */
void thread_local_find(uint64_t address, struct object *gap);
