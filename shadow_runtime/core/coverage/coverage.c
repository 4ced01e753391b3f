#include "engine/seam.h"

void translate_branch(const struct instruction *instruction, int way, ir_value target) {
    (void)instruction, (void)way, (void)target;
}
