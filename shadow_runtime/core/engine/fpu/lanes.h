/* Masked moves and gathers, which access only the lanes that their mask selects.
 *
 * They run in a helper: each lane's address must be kept inside guest memory, and only a lane that is
 * selected may fault or count as written. */
#pragma once

#include "engine/encoding.h"

enum { MOST_LANES = 8 };

/* Fits a word, so that generated code can pass it as a constant. */
struct lanes {
    uint8_t size, count;
    uint8_t mask, data, index; /* vector registers; only a gather has an index */
    uint8_t index_size, scale;
    bool is_write : 1, has_short_address : 1;
};

/* The encoding's form must be MOVES_LANES. */
struct lanes lanes_of(const struct encoding *encoding);

/* The arguments for `lanes_selected`, in generated code. */
struct lane_operands {
    ir_value lanes, start;
};
struct lane_operands lanes_emit_operands(struct encoding encoding);

/* At run time: a bit for each lane that will be accessed. Gives the addresses of those lanes. */
unsigned lanes_selected(struct lanes lanes, uint64_t start, uint64_t addresses[MOST_LANES]);

void lanes_translate(struct encoding encoding);
