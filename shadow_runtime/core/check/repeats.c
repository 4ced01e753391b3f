#include "check/repeats.h"

#include "calls/buffers.h"
#include "check/examine.h"

enum { REP = 0xf3, REX_W = 0x48, MOVS = 0xa4, STOS = 0xaa, IS_WORD_SIZED = 1, DIRECTION_FLAG = 0x400 };

/* The instruction is entered again for each element, with one less to go. */
static uint64_t last_count;

static void check_range(uint64_t pc, uint64_t address, uint64_t size, bool is_write) {
    /* Each element's own check covers the heap. A constant that is copied from has no name, and so no sure
     * end.
     */
    if (in_heap(address) || !memory_accessible(address, 1, PROT_WRITE)) return;
    /* In its own frame, the compiler also fills what DWARF does not list. */
    uint64_t lowest = cpu->registers[RSP] - RED_ZONE;
    if (address - lowest < frame_innermost(pc, cpu->registers).cfa - lowest) return;
    buffer_check((struct user){pc, pc, 0}, address, size, is_write, UNTYPED);
}

static void check_repeat(uint64_t details, uint64_t count) {
    uint64_t pc = details >> 8, size = count * (details & 0xf), flags = 0;
    uc_reg_read(unicorn, UC_X86_REG_RFLAGS, &flags);
    if (flags & DIRECTION_FLAG || count > GUEST_LIMIT) return;
    if (details >> 4 & 1) check_range(pc, cpu->registers[RSI], size, false);
    check_range(pc, cpu->registers[RDI], size, true);
    stop_if_asked(pc);
}

void repeats_translate(const struct instruction *instruction) {
    const uint8_t *code = host(instruction->address);
    if (memory_accessible(instruction->address, 3, PROT_READ) < 3 || code[0] != REP) return;
    bool is_wide = code[1] == REX_W;
    int opcode = code[1 + is_wide] & ~IS_WORD_SIZED, word_size = is_wide ? 8 : 4;
    int unit = code[1 + is_wide] & IS_WORD_SIZED ? word_size : 1;
    if (opcode != MOVS && opcode != STOS) return;
    ir_value count = ir_register(RCX), last = ir_constant((uintptr_t)&last_count);
    ir_value expected = ir_add_constant(ir_load(last, 0, 8), -1);
    ir_store(count, last, 0, 8);
    ir_call_if(count, NOT_EQUAL, expected, check_repeat,
               instruction->address << 8 | (opcode == MOVS) << 4 | unit, count);
}
