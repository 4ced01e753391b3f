/* The guest's x87, MMX and SSE state.
 *
 * In direct mode it is an FXSAVE image, and while the guest runs the host's own x87 unit and MXCSR hold it.
 * Otherwise Unicorn keeps it. */
#pragma once

#include "base.h"

/* An FXSAVE image. */
enum {
    FX_CONTROL = 0,
    FX_STATUS = 2,
    FX_TAGS = 4,
    FX_MXCSR = 24,
    FX_MXCSR_MASK = 28,
    FX_ST = 32,
    FX_XMM = 160
};
enum { FXSAVE_SIZE = 512 };

void fpu_init(void);
void fpu_get(uint8_t image[FXSAVE_SIZE]);
void fpu_set(const uint8_t image[FXSAVE_SIZE]);

/* A helper that computes in floating point, or calls Python, must leave first, and enter again if
 * `fpu_leave_guest` returned true. Otherwise it would share the guest's rounding mode, flags and traps. */
void fpu_enter_guest(void);
bool fpu_leave_guest(void);
