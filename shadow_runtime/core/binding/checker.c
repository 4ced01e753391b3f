#include "binding/binding.h"
#include "engine/seam.h"
bool add_checker(PyObject *module) { return module; }
void translate_instruction(const struct instruction *instruction) { (void)instruction; }
void translate_access(const struct instruction *i, ir_value a, int s, bool w) {
    (void)i, (void)a, (void)s, (void)w;
}
bool must_start_block(uint64_t address) { return !address; }
