#include "requests/requests.h"

#include "check/custom.h"
#include "check/questions.h"
#include "engine/machine.h"
#include "engine/shadow_registers.h"
#include "requests/forbidden.h"
#include "requests/leave.h"
#include "requests/marks.h"
#include "requests/request.h"
#include "requests/spans.h"

/* Four rotations that leave rdi as it was, and then the request itself: xchg rbx, rbx. */
static const uint8_t SIGNATURE[] = {0x48, 0xc1, 0xc7, 0x03, 0x48, 0xc1, 0xc7, 0x0d, 0x48, 0xc1,
                                    0xc7, 0x3d, 0x48, 0xc1, 0xc7, 0x33, 0x48, 0x87, 0xdb};
enum { PREAMBLE_SIZE = 16, REQUEST_SIZE = sizeof SIGNATURE - PREAMBLE_SIZE };

bool requests_are_served;

void requests_clear(uint64_t low, uint64_t high) { marks_clear(low, high); }

void requests_forget_mapping(uint64_t address, uint64_t size) {
    if (!requests_are_used) return;
    marks_clear(address, address + size);
    custom_forget(address, address + size);
}

void requests_take_snapshot(void) { request_sets_take_snapshot(); }

void requests_restore_snapshot(void) {
    if (request_sets_restore_snapshot()) marks_forget_cache();
}

struct user request_user(const struct request *request) {
    struct answer name = ASK(ASK_REQUEST_NAME, request->code);
    return (struct user){request->pc, request->pc, name.size ? name.words[0] : 0};
}

void request_pass_on(struct request *request) {
    struct answer answer = ask(ASK_REQUEST, &request->code, 1 + COUNT_OF(request->arguments));
    if (answer.size) request->result = answer.words[0];
}

static uint64_t add_stack(uint64_t number, uint64_t one_end, uint64_t other_end) {
    uint64_t low = MIN(one_end, other_end);
    ranges_add(changed(STACKS), low, MAX(one_end, other_end), number);
    ranges_add(changed(STACK_NUMBERS), number, number + 1, low);
    return number;
}

static bool drop_stack(uint64_t number) {
    const struct range *entry = ranges_find(known(STACK_NUMBERS), number);
    if (!entry) return false;
    const struct range *stack = ranges_find(known(STACKS), entry->value);
    if (stack && stack->value == number) ranges_remove(changed(STACKS), stack->low, stack->high);
    ranges_remove(changed(STACK_NUMBERS), number, number + 1);
    return true;
}

/* Programs keep it in an int. */
static uint64_t new_stack_number(void) {
    static uint64_t last;
    do last = last % INT32_MAX + 1;
    while (ranges_find(known(STACK_NUMBERS), last));
    return last;
}

static void serve_other_request(struct request *request) {
    const uint64_t *a = request->arguments;
    switch (request->code) {
    case REQUEST_RUNNING_ON_VALGRIND:
        request->result = 1;
        return;
    case REQUEST_DISCARD_TRANSLATIONS:
        /* The engine notices every change to code, except one through a second mapping of its pages. */
        return memory_drop_translations(a[0],
                                        memory_accessible(a[0], range_end(a[0], a[1]) - a[0], PROT_EXEC));
    case REQUEST_STACK_REGISTER:
        request->result = add_stack(new_stack_number(), a[0], a[1]);
        return;
    case REQUEST_STACK_DEREGISTER:
        drop_stack(a[0]);
        return;
    case REQUEST_STACK_CHANGE:
        if (drop_stack(a[0])) add_stack(a[0], a[1], a[2]);
        return;
    case REQUEST_DISABLE_ERROR_REPORTING:
        leave_change_silence((int64_t)a[0] > 0);
        return request_pass_on(request);
    case REQUEST_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE:
        spans_add(changed(IGNORED), a[0], range_end(a[0], a[1]));
        return request_pass_on(request);
    case REQUEST_ENABLE_ADDR_ERROR_REPORTING_IN_RANGE:
        spans_remove(changed(IGNORED), a[0], range_end(a[0], a[1]));
        request->result = 1;
        return;
    case REQUEST_COUNT_ERRORS:
    case REQUEST_PRINTF:
    case REQUEST_PRINTF_BACKTRACE:
    case REQUEST_DO_LEAK_CHECK:
    case REQUEST_COUNT_LEAKS:
    case REQUEST_COUNT_LEAK_BLOCKS:
        return request_pass_on(request);
    }
}

/* rax points at the code and the arguments, and rdx holds the default result. */
static void serve(uint64_t pc) {
    struct request request = {.pc = cpu->rip = pc, .result = cpu->registers[RDX]};
    uint64_t address = cpu->registers[RAX], size = offsetof(struct request, pc);
    if (memory_accessible(address, size, PROT_READ) != size) return;
    memcpy(&request, host(address), size);
    int emitted = marks_are_used + stack_marks_are_used;
    if (!serve_memory_request(&request) && !serve_allocator_request(&request)) serve_other_request(&request);
    cpu->registers[RDX] = request.result;
    slots_mark_set(SLOT_BIT(RDX));
    if (suspect_wants_stop()) suspects_stop_is_late(), machine_request_stop(STOP_FINDING);
    if (emitted == marks_are_used + stack_marks_are_used) return;
    cpu->rip = pc + REQUEST_SIZE;
    machine_retranslate();
}

bool is_client_request(uint64_t address) {
    uint64_t start = address - PREAMBLE_SIZE;
    return requests_are_served && memory_accessible(start, sizeof SIGNATURE, PROT_EXEC) == sizeof SIGNATURE &&
           !memcmp(host(start), SIGNATURE, sizeof SIGNATURE);
}

void requests_translate(const struct instruction *instruction) {
    if (instruction->starts_block && is_client_request(instruction->address))
        IR_CALL(serve, WRITES_REGISTERS, ir_constant(instruction->address));
    forbidden_translate_branch(instruction);
}
