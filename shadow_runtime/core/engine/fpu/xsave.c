#include "engine/fpu/xsave.h"

#include "engine/fpu/state.h"
#include "engine/machine.h"
#include "engine/memory.h"

struct header {
    uint64_t present, format, reserved[6];
};
#define COMPACT_FORMAT (UINT64_C(1) << 63)

/* The two formats differ only in the header, as AVX's is the first of the parts that may be left out. */
static const struct part {
    int state, start, end;
} parts[] = {
    {X87_STATE, 0, FX_MXCSR},
    {X87_STATE, FX_ST, FX_XMM},
    {SSE_STATE, FX_XMM, FX_XMM + VECTOR_COUNT *XMM_SIZE},
    {AVX_STATE, XSAVE_UPPER_HALVES, XSAVE_SIZE},
};

static void copy_parts(uint8_t *to, const uint8_t *from, uint64_t states) {
    for (const struct part *part = parts; part < parts + COUNT_OF(parts); part++)
        if (states & part->state) memcpy(to + part->start, from + part->start, part->end - part->start);
}

static void get_state(uint8_t area[XSAVE_SIZE]) {
    fpu_get(area);
    fpu_get_upper_halves(area + XSAVE_UPPER_HALVES);
}

static void require_area(uint64_t address, uint64_t states, int needed, void *return_address) {
    if (address % 64) machine_fault(STOP_EXCEPTION, 0, VECTOR_PROTECTION, return_address);
    uint64_t size = states & AVX_STATE ? XSAVE_SIZE : XSAVE_UPPER_HALVES;
    machine_require(address, size, needed, return_address);
    if (needed == PROT_WRITE) memory_will_write(address, size);
}

static void save(uint64_t address, uint64_t is_compact) {
    uint64_t asked = cpu->registers[RAX] & ALL_STATE;
    require_area(address, asked, PROT_WRITE, __builtin_return_address(0));
    uint8_t state[XSAVE_SIZE], *area = host(address);
    get_state(state);
    copy_parts(area, state, asked);
    if (asked & (is_compact ? SSE_STATE : SSE_STATE | AVX_STATE))
        memcpy(area + FX_MXCSR, state + FX_MXCSR, FX_ST - FX_MXCSR);
    struct header *header = (struct header *)(area + XSAVE_HEADER);
    header->present = is_compact ? asked : header->present | asked;
    if (is_compact) header->format = asked | COMPACT_FORMAT;
}

static bool is_valid(const struct header *header) {
    bool is_compact = header->format & COMPACT_FORMAT;
    for (size_t i = 0; i < (is_compact ? COUNT_OF(header->reserved) : 1); i++)
        if (header->reserved[i]) return false;
    if (!is_compact) return !header->format && header->present <= ALL_STATE;
    uint64_t held = header->format & ~COMPACT_FORMAT;
    return held <= ALL_STATE && !(header->present & ~held);
}

static void restore(uint64_t address) {
    void *origin = __builtin_return_address(0);
    require_area(address, 0, PROT_READ, origin);
    const uint8_t *area = host(address);
    struct header header = *(const struct header *)(area + XSAVE_HEADER);
    uint64_t asked = cpu->registers[RAX] & ALL_STATE, loaded = asked & header.present;
    if (!is_valid(&header)) machine_fault(STOP_EXCEPTION, 0, VECTOR_PROTECTION, origin);
    require_area(address, loaded, PROT_READ, origin);

    uint8_t state[XSAVE_SIZE], initial[XSAVE_SIZE] = {0};
    get_state(state);
    fpu_get_initial(initial);
    copy_parts(state, initial, asked);
    copy_parts(state, area, loaded);
    if (asked & (header.format ? SSE_STATE : SSE_STATE | AVX_STATE))
        memcpy(state + FX_MXCSR, (header.format && !(loaded & SSE_STATE) ? initial : area) + FX_MXCSR, 4);
    if (state[FX_MXCSR + 2] || state[FX_MXCSR + 3])
        machine_fault(STOP_EXCEPTION, 0, VECTOR_PROTECTION, origin);
    fpu_set(state);
    fpu_set_upper_halves(state + XSAVE_UPPER_HALVES);
}

static void read_enabled_states(void) {
    if ((uint32_t)cpu->registers[RCX])
        machine_fault(STOP_EXCEPTION, 0, VECTOR_PROTECTION, __builtin_return_address(0));
    cpu->registers[RAX] = ALL_STATE, cpu->registers[RDX] = 0;
}

void xsave_translate_save(const struct encoding *encoding, ir_value address) {
    enum { XSAVEC = 0xc7 };
    IR_CALL(save, READS_REGISTERS, address, ir_constant(encoding->opcode == XSAVEC));
}

void xsave_translate_restore(ir_value address) { IR_CALL(restore, READS_REGISTERS, address); }
void xsave_translate_xgetbv(void) { ir_call(read_enabled_states, WRITES_REGISTERS, 0, NULL); }
