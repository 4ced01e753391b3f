/* Marks new stack memory as unset.
 *
 * The red zone below the stack pointer is unset whenever a function begins. Leaving a function restores that,
 * and when the pointer goes down the zone's lower edge follows it. */
#pragma once

#include "uninit/step.h"

/* To be called for each instruction in turn. False if it may lower the stack pointer by an amount that is
 * known only when it runs. */
bool stack_translate(const struct step *step);
