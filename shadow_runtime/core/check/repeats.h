/* Checks the whole range of `rep stos` and `rep movs`, which are what compilers make of memset and memcpy. */
#pragma once

#include "engine/seam.h"

void repeats_translate(const struct instruction *instruction);
