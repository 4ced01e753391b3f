#include "coverage/equality.h"

#include "engine/decode.h"
#include "engine/fpu/state.h"
#include "engine/memory.h"

/* In the order of their opcodes. */
enum operation { ADD, OR, ADC, SBB, AND, SUB, XOR, CMP, NOT_ARITHMETIC };
enum {
    PCMPEQB = 0x174,
    PMOVMSKB = 0x1d7,
    PAND = 0x1db,
    POR = 0x1eb,
    PXOR = 0x1ef,
    PTEST = 0x217,
    CMPSB = 0xa6
};
/* A compiler may put this many instructions between a comparison and the use of its flags. */
enum { FARTHEST_USE = 10 };

struct decoded {
    struct encoding encoding;
    int opcode; /* with its map in the second byte */
    enum operation operation;
    int size, immediate_size;
    int64_t immediate;
    bool is_known;
};

static bool is_plain_move(int opcode) {
    return within(opcode, 0x88, 0x8b) || opcode == 0x8d || opcode == 0x63 || (opcode & ~9) == 0x1b6 ||
           (opcode | 1) == 0x111 || (opcode | 1) == 0x129 || (opcode & ~0x11) == 0x16e || opcode == 0x1d6;
}

static bool is_jump(int opcode) { return opcode == 0xe9 || opcode == 0xeb; }

static bool joins_vectors(int opcode) {
    return opcode == PCMPEQB || opcode == PMOVMSKB || opcode == PAND || opcode == POR || opcode == PXOR;
}

/* Knows arithmetic, moves, jumps and the vector instructions above. */
static struct decoded decode(uint64_t address) {
    struct decoded d = {encoding_read(address), .operation = NOT_ARITHMETIC};
    struct encoding *e = &d.encoding;
    int opcode = d.opcode = e->map << 8 | e->opcode;
    int word = e->is_wide ? 8 : e->prefix == PREFIX_66 ? 2 : 4;
    bool has_modrm = true;
    d.size = opcode & 1 ? word : 1;
    if (opcode < 0x40 && opcode % 8 < 6) {
        d.operation = opcode / 8;
        if (opcode % 8 >= 4) has_modrm = false, e->rm = RAX, d.immediate_size = MIN(d.size, 4);
    } else if (opcode == 0x80 || opcode == 0x81 || opcode == 0x83) {
        d.operation = e->reg & 7;
        d.immediate_size = opcode == 0x81 ? MIN(word, 4) : 1;
    } else if ((opcode | 1) == 0xc7) {
        d.immediate_size = MIN(d.size, 4);
    } else if (within(opcode, 0x50, 0x5f) || within(opcode, 0xb8, 0xbf) || opcode == CMPSB) {
        has_modrm = false, d.immediate_size = opcode >= 0xb8 ? word : 0;
    } else if (is_jump(opcode)) {
        has_modrm = false, d.immediate_size = opcode == 0xeb ? 1 : 4;
    } else if (!is_plain_move(opcode) && !joins_vectors(opcode)) {
        return d;
    }
    encoding_finish(e, has_modrm, false);
    if (e->length + d.immediate_size > e->available) return d;
    if (d.immediate_size) {
        uint64_t bits = 0;
        int unused = 64 - 8 * d.immediate_size;
        memcpy(&bits, host(address + e->length), d.immediate_size);
        d.immediate = (int64_t)(bits << unused) >> unused;
    }
    e->length += d.immediate_size;
    d.is_known = true;
    return d;
}

static struct decoded successor(const struct decoded *d) {
    return decode(d->encoding.address + d->encoding.length + (is_jump(d->opcode) ? d->immediate : 0));
}

/* As in `xor eax, eax`, which only clears the register. */
static bool has_one_operand_twice(const struct decoded *d) {
    const struct encoding *e = &d->encoding;
    return !d->immediate_size && !e->has_memory && e->rm == (e->is_vex ? e->vex_register : e->reg);
}

/* je, sete, cmove and their opposites. */
static bool reads_zero_flag(int opcode) {
    opcode &= ~1;
    return opcode == 0x74 || opcode == 0x184 || opcode == 0x194 || opcode == 0x144;
}

/* An inlined memcmp takes the `xor` of each pair of words, and joins the results with `or`. With vectors, it
 * ends in `ptest`, or compares a mask of the equal bytes with all ones. */
static bool is_tested_for_equality(struct decoded first) {
    struct decoded next = first;
    for (int i = 0; i < FARTHEST_USE; i++) {
        next = successor(&next);
        if (first.opcode == PXOR && next.opcode == PTEST) return true;
        if (first.operation != NOT_ARITHMETIC && reads_zero_flag(next.opcode)) return true;
        if (!next.is_known) return false;
        if (next.operation == NOT_ARITHMETIC || has_one_operand_twice(&next)) continue;
        if (first.opcode == PCMPEQB) return next.immediate == 0xffff || next.immediate == -1;
        if (first.operation != XOR || (next.operation != XOR && next.operation != OR)) return false;
    }
    return false;
}

static enum equality_kind kind_of(struct decoded d) {
    const struct encoding *e = &d.encoding;
    /* The stack protector's canary is reached through a segment. */
    if (!d.is_known || e->is_locked || e->segment != NO_REGISTER) return NO_EQUALITY;
    if (d.opcode == CMPSB) return e->prefix == PREFIX_F3 ? OF_STRINGS : NO_EQUALITY;
    if (has_one_operand_twice(&d)) return NO_EQUALITY;
    if (d.opcode == PCMPEQB || d.opcode == PXOR)
        return e->prefix == PREFIX_66 && is_tested_for_equality(d) ? OF_VECTORS : NO_EQUALITY;
    if (d.size == 1 || (d.immediate_size && (d.immediate == 0 || d.immediate == -1))) return NO_EQUALITY;
    /* Whatever the condition: a `switch` tests its cases by order, and by range. */
    if (d.operation == CMP && d.immediate_size) return WITH_IMMEDIATE;
    bool subtracts = d.operation == CMP || d.operation == SUB || d.operation == XOR;
    /* A small step that is tested for zero is a loop's counter. */
    if (d.immediate_size == 1 || !(subtracts || (d.operation == ADD && d.immediate_size))) return NO_EQUALITY;
    return !is_tested_for_equality(d) ? NO_EQUALITY : d.immediate_size ? WITH_IMMEDIATE : OF_INTEGERS;
}

struct equality equality_at(uint64_t address) {
    struct decoded d = decode(address);
    struct equality found = {kind_of(d), d.encoding, d.size, d.operation == ADD ? -d.immediate : d.immediate};
    if (found.kind == OF_VECTORS) {
        found.size = d.encoding.is_long ? YMM_SIZE : XMM_SIZE;
        if (d.encoding.is_vex) found.encoding.reg = d.encoding.vex_register;
    }
    return found;
}
