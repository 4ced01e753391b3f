/* XSAVE, XRSTOR and XGETBV, for a processor whose state is that of x87, SSE and AVX.
 *
 * They run in helpers: the host may have more state, and holds only some of the guest's registers. */
#pragma once

#include "engine/encoding.h"

/* The area is an FXSAVE image, a header, and the upper halves of the ymm registers. */
enum { XSAVE_HEADER = 512, XSAVE_UPPER_HALVES = 576, XSAVE_SIZE = 832 };
enum { X87_STATE = 1, SSE_STATE = 2, AVX_STATE = 4, ALL_STATE = 7 };

void xsave_translate_save(const struct encoding *encoding, ir_value address);
void xsave_translate_restore(ir_value address);
void xsave_translate_xgetbv(void);
