/* Notes the operands of the instructions that compare, just before each runs. */
#include "coverage/compare_calls.h"
#include "coverage/comparisons.h"
#include "coverage/coverage.h"
#include "coverage/equality.h"
#include "engine/fpu/state.h"
#include "engine/memory.h"
#include "table.h"

enum { SEPARATE_TURNS = 8, LARGEST_COUNT = UINT16_MAX };
#define EACH_BYTE UINT64_C(0x0101010101010101)

struct compare_site {
    uint64_t place, mask, run, turns;
    uint8_t *score;
    int size;
};

static struct table sites_by_place;

static int bytes_not_zero(uint64_t word) {
    const uint64_t low_bits = 0x7f * EACH_BYTE;
    return ((((word & low_bits) + low_bits) | word) >> 7 & EACH_BYTE) * EACH_BYTE >> 56;
}

/* Most comparisons are with a small number. They get no points for halves, which would crowd the map. */
static void note_integers(struct compare_site *site, uint8_t *score, uint64_t left, uint64_t right,
                          bool is_small) {
    if (unlikely(comparison_use == COMPARISONS_LOGGED))
        return comparison_log(score, (struct operand){&left, site->size},
                              (struct operand){&right, site->size});
    uint64_t difference = (left ^ right) & site->mask;
    int points = site->size - bytes_not_zero(difference);
    if (!is_small) points += site->size - bytes_not_zero(difference & 0xf0 * EACH_BYTE);
    raise_score(score, points);
}

/* Addresses say nothing about the input, and those on the stack move with the environment's size. */
static bool is_address(const struct compare_site *site, uint64_t value) {
    return site->size == 8 && value > UINT32_MAX && memory_accessible(value, 1, PAGE_MAPPED);
}

static void with_immediate(struct compare_site *site, uint64_t value, uint64_t immediate) {
    if (!is_address(site, value)) note_integers(site, site->score, value, immediate, immediate + 256 < 512);
}

/* One instruction may meet several constants in turn, from a table or as a function's argument. Each of the
 * first turns has its own score, or the constant that is nearest to a match would hide the others. */
static uint8_t *score_for_turn(struct compare_site *site) {
    if (comparison_use == COMPARISONS_LOGGED) return site->score;
    if (site->run != comparison_run) site->run = comparison_run, site->turns = 0;
    return site->turns < SEPARATE_TURNS ? comparison_score(site->place, ++site->turns) : site->score;
}

static void of_integers(struct compare_site *site, uint64_t left, uint64_t right) {
    if (is_address(site, left) || is_address(site, right)) return;
    bool may_be_count = MIN(left & site->mask, right & site->mask) <= LARGEST_COUNT;
    note_integers(site, may_be_count ? site->score : score_for_turn(site), left, right, may_be_count);
}

static bool load(uint64_t address, void *to, size_t size) {
    return memory_accessible(address, size, PROT_READ) == size && memcpy(to, host(address), size);
}

static bool load_integer(const struct compare_site *site, uint64_t address, uint64_t *value) {
    return likely(memory_read_word(address, value)) || load(address, value, site->size);
}

static void memory_with_immediate(struct compare_site *site, uint64_t address, uint64_t immediate) {
    uint64_t value = 0;
    if (load_integer(site, address, &value)) with_immediate(site, value, immediate);
}

static void memory_with_integer(struct compare_site *site, uint64_t address, uint64_t right) {
    uint64_t value = 0;
    if (load_integer(site, address, &value)) of_integers(site, value, right);
}

static void load_vector(int number, uint8_t to[YMM_SIZE]) {
    uint8_t image[FXSAVE_SIZE];
    if (seam_is_direct)
        memcpy(to, fpu_vector(number), YMM_SIZE);
    else
        fpu_get(image), memcpy(to, image + FX_XMM + XMM_SIZE * number, XMM_SIZE);
}

static void of_vectors(struct compare_site *site, uint64_t source, uint64_t number, uint64_t is_in_memory) {
    uint8_t left[YMM_SIZE] = {0}, right[YMM_SIZE] = {0};
    if (is_in_memory && !load(source, left, site->size)) return;
    if (!is_in_memory) load_vector(source, left);
    load_vector(number, right);
    if (comparison_use == COMPARISONS_LOGGED)
        return comparison_log(site->score, (struct operand){left, site->size},
                              (struct operand){right, site->size});
    int points = 0;
    for (int i = 0; i < site->size; i++) points += points_for(left[i] ^ right[i]);
    raise_score(score_for_turn(site), points);
}

/* The instruction starts again for each byte. Only its first start has the whole operands. */
static void of_strings(struct compare_site *site, uint64_t left, uint64_t right, uint64_t size) {
    static uint64_t expected;
    uint64_t ends = mix(mix(comparison_run, left + size), right + size);
    if (expected != ends + size) compare_buffers(site->place, left, right, size);
    expected = ends + size - 1;
}

static struct compare_site *site_at(uint64_t place, int size) {
    struct compare_site *site = table_pointer(&sites_by_place, place);
    if (!site) table_set(&sites_by_place, place, (uintptr_t)(site = allocate_zeroed(sizeof *site)));
    site->place = place, site->score = comparison_score(place, 0);
    site->size = size, site->mask = UINT64_MAX >> (64 - 8 * MIN(size, 8));
    return site;
}

void translate_comparison(const struct instruction *instruction) {
    if (likely(comparison_use == COMPARISONS_IGNORED)) return;
    if (instruction->starts_block) compare_calls_translate(instruction->address);
    uint64_t place = coverage_place(instruction->address);
    if (!place) return;
    struct equality found = equality_at(instruction->address);
    if (!found.kind) return;
    const struct encoding *e = &found.encoding;
    ir_value site = ir_constant((uintptr_t)site_at(place, found.size));
    ir_value address = e->has_memory ? encoding_address(e) : NULL;
    switch (found.kind) {
    case WITH_IMMEDIATE:
        IR_CALL(address ? memory_with_immediate : with_immediate, IGNORES_REGISTERS, site,
                address ?: ir_register(e->rm), ir_constant(found.immediate));
        return;
    case OF_INTEGERS:
        IR_CALL(address ? memory_with_integer : of_integers, IGNORES_REGISTERS, site,
                address ?: ir_register(e->rm), ir_register(e->reg));
        return;
    case OF_VECTORS:
        IR_CALL(of_vectors, READS_REGISTERS, site, address ?: ir_constant(e->rm), ir_constant(e->reg),
                ir_constant(e->has_memory));
        return;
    default:
        IR_CALL(of_strings, IGNORES_REGISTERS, site, ir_register(RSI), ir_register(RDI), ir_register(RCX));
    }
}
