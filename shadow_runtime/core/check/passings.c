#include "check/passings.h"

#include "check/code.h"
#include "check/questions.h"
#include "table.h"

static const struct passing *passing_at(const struct code *code, uint64_t address) {
    for (const struct passing *each = code->passings; each < code->end_of_passings; each++)
        if (address - code->origin - each->pc < (uint64_t)each->size) return each;
    return NULL;
}

/* NULL if it is indirect, or has never been taken. */
static const struct code *target_of(const struct code *code, const struct passing *passing) {
    uint64_t end = code->origin + passing->pc + passing->size;
    int32_t distance;
    if (!passing->is_direct || memory_accessible(end - 4, 4, PROT_EXEC) < 4) return NULL;
    memcpy(&distance, host(end - 4), 4);
    return code_known_at(end + (passing->size > 4 ? distance : distance >> 24));
}

/* The one jump that can have led to the callee, which is NULL if it is no function of this module. */
static const struct passing *tail_call_to(const struct code *code, const struct code *callee) {
    const struct passing *last = NULL, *fitting = NULL;
    int count = 0, fitting_count = 0;
    for (const struct passing *each = code->passings; each < code->end_of_passings; each++) {
        if (!each->is_tail_call || (last && last->pc == each->pc)) continue;
        const struct code *target = target_of(code, each);
        bool leaves_module = target ? target->mode != CODE_PLANNED : !each->is_direct;
        if (callee ? target == callee : leaves_module) fitting = each, fitting_count++;
        last = each, count++;
    }
    return fitting_count == 1 ? fitting : count == 1 ? last : NULL;
}

static struct source source_in(const struct code *code, const struct passing *first, int index) {
    uint64_t pc = code->origin + first->pc;
    for (const struct passing *each = first; each < code->end_of_passings && each->pc == first->pc; each++)
        if (each->argument_register == index)
            return (struct source){each->source_kind,
                                   each->source + (each->source_kind == SOURCE_PARAMETER ? 0 : pc), index,
                                   false};
    return (struct source){.kind = SOURCE_UNKNOWN};
}

static struct source find_source(uint64_t address, int index, uint64_t reached) {
    const struct code *code = code_at(address), *callee = code_at(reached);
    const struct passing *call = passing_at(code, address);
    if (!call) return (struct source){.kind = SOURCE_UNKNOWN};
    const struct code *between = target_of(code, call);
    if (between && between->mode == CODE_PLANNED && between != callee) {
        bool is_near = callee->mode == CODE_PLANNED && callee->bias == code->bias;
        const struct passing *jump = tail_call_to(between, is_near ? callee : NULL);
        struct source source =
            jump ? source_in(between, jump, index) : (struct source){.kind = SOURCE_UNKNOWN};
        source.is_after_tail_call = true;
        if (source.kind != SOURCE_PARAMETER) return source;
        index = source.place;
    }
    return source_in(code, call, index);
}

const struct source *source_of_argument(uint64_t call, int index, uint64_t callee) {
    static struct table known;
    uint64_t key = mix(mix(mix((uintptr_t)code_at(call), call), index), (uintptr_t)code_at(callee));
    const struct source *source = table_pointer(&known, key);
    if (source) return source;
    struct source found = find_source(call, index, callee);
    table_set(&known, key, (uintptr_t)(source = copy_of(&found, sizeof found)));
    return source;
}
