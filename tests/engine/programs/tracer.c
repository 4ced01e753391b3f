/* The engine alone, with instrumentation that prints each access. Runs the flat binary on stdin until it makes a
 * system call. The calls are conditional ones, so that every slow path runs with values in the host's registers. */
#include "engine/machine.h"
#include "engine/memory.h"

enum { CODE = 0x100000, DATA = 0x200000, SIZE = 0x10000 };

static void print_access(uint64_t description, uint64_t address) {
    printf("%lu %lu %lu %lu\n", description >> 16, address, description >> 1 & 0x7fff, description & 1);
}

void translate_access(const struct instruction *instruction, ir_value address, int size, bool is_write) {
    ir_value zero = seam_is_direct ? ir_peek(ir_constant(DATA + SIZE / 2), 0) : ir_constant(0);
    if (seam_is_direct) ir_peek(ir_constant(-1), 0); /* must not fault */
    uint64_t description = instruction->address << 16 | size << 1 | is_write;
    ir_call_if(address, BELOW, zero, abort, 0, NULL);
    ir_call_if(address, ABOVE, zero, print_access, description, address);
}

void translate_comparison(const struct instruction *instruction) {}
void translate_tracking(const struct instruction *instruction) {}
void translate_instruction(const struct instruction *instruction) {}
void translate_instruction_end(const struct instruction *instruction) {}
void translate_branch(const struct instruction *instruction, int way, ir_value target) {}
bool counts_branches(void) { return false; }
bool must_start_block(uint64_t address) { return false; }

int main(void) {
    if (!machine_init() || memory_map(CODE, SIZE, PROT_READ | PROT_EXEC, false, -1, 0) ||
        memory_map(DATA, SIZE, PROT_READ | PROT_WRITE, false, -1, 0))
        return 1;
    for (int byte, at = CODE; (byte = getchar()) != EOF;) *(uint8_t *)host(at++) = byte;
    cpu->rip = CODE, cpu->registers[RDI] = DATA, cpu->registers[RSP] = DATA + SIZE - 8;
    return machine_run(0, false) != STOP_SYSCALL;
}
