/* The guest's x87, MMX, SSE and AVX state.
 *
 * In direct mode it is the start of an FXSAVE image, followed by the ymm registers. While the guest runs, the
 * host's own x87 unit and MXCSR hold their part. Otherwise Unicorn keeps it, and there is no AVX. */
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
enum { VECTOR_COUNT = 16, XMM_SIZE = 16, YMM_SIZE = 32, UPPER_HALVES_SIZE = VECTOR_COUNT * XMM_SIZE };

extern bool fpu_has_avx;

/* Direct mode: the 32 bytes of a register. They are current between instructions. */
uint8_t *fpu_vector(int number);

void fpu_init(void);
void fpu_get(uint8_t image[FXSAVE_SIZE]);
void fpu_set(const uint8_t image[FXSAVE_SIZE]);
void fpu_get_initial(uint8_t image[FXSAVE_SIZE]);
/* Of the ymm registers, which an FXSAVE image leaves out. */
void fpu_get_upper_halves(uint8_t halves[UPPER_HALVES_SIZE]);
void fpu_set_upper_halves(const uint8_t halves[UPPER_HALVES_SIZE]);

/* A helper that computes in floating point, or calls Python, must leave first, and enter again if
 * `fpu_leave_guest` returned true. Otherwise it would share the guest's rounding mode, flags and traps. */
void fpu_enter_guest(void);
bool fpu_leave_guest(void);
