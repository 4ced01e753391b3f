/* Branches on an unset condition that decide nothing.
 *
 * An optimiser may test the two halves of `a && b` in either order, as it does for a std::optional's value
 * and its flag. The branch on the unset half is harmless if the next one, on a set condition, leads to the
 * same place. Memcheck allows that when only registers are used between the two, and so do we. */
#pragma once

#include "uninit/step.h"

bool branch_is_harmless(const struct step *branch);
