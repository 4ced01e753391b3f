#include "check/lanes.h"

#include "check/examine.h"
#include "check/hot_sites.h"
#include "engine/fpu/lanes.h"

static void check_lanes(struct site *site, checker *check, uint64_t operand, struct lanes lanes,
                        uint64_t start) {
    uint64_t addresses[MOST_LANES];
    for (unsigned rest = lanes_selected(lanes, start, addresses); rest; rest &= rest - 1)
        check(site, operand, addresses[__builtin_ctz(rest)]);
}

static void emit(struct site *site, checker *check, ir_value operand, struct lane_operands operands) {
    IR_CALL(check_lanes, READS_REGISTERS, ir_constant((uintptr_t)site), ir_constant((uintptr_t)check),
            operand, operands.lanes, operands.start);
}

ir_value emit_lanes_start(const struct site *site) {
    return lanes_emit_operands(encoding_read(site->pc)).start;
}

void emit_lane_checks(struct site *site, ir_value operand) {
    emit(site, checker_of(&site->plan), operand, lanes_emit_operands(encoding_read(site->pc)));
}

static void check_lane_in_variable(struct site *site, uint64_t variable, uint64_t address) {
    if (address - variable - site->low >= site->span) check_variable(site, address - variable);
}

void emit_lane_variable_checks(struct site *site, ir_value offset) {
    struct lane_operands operands = lanes_emit_operands(encoding_read(site->pc));
    emit(site, check_lane_in_variable, ir_subtract(operands.start, offset), operands);
}

static void check_lane_addresses(uint64_t access, struct lanes lanes, uint64_t start) {
    uint64_t addresses[MOST_LANES], details = lanes.size | (lanes.is_write ? ACCESS_WRITES : 0);
    for (unsigned rest = lanes_selected(lanes, start, addresses); rest; rest &= rest - 1)
        check_address(access | details << ACCESS_SIZE_SHIFT, addresses[__builtin_ctz(rest)]);
}

void emit_lane_address_checks(uint64_t pc, bool is_in_runtime) {
    struct lane_operands operands = lanes_emit_operands(encoding_read(pc));
    uint64_t details = is_in_runtime ? ACCESS_IN_RUNTIME : 0;
    IR_CALL(check_lane_addresses, READS_REGISTERS, ir_constant(pc | details << ACCESS_SIZE_SHIFT),
            operands.lanes, operands.start);
}
