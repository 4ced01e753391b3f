/* Python's view of the checker, and the checker's questions to Python. */
#include "binding/binding.h"

#include "calls/buffers.h"
#include "calls/returns.h"
#include "check/pointer_origins.h"
#include "check/code.h"
#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/excuses.h"
#include "check/questions.h"
#include "check/walks.h"
#include "engine/host_faults.h"
#include "engine/machine.h"
#include "requests/requests.h"

static PyObject *answerers[QUESTION_COUNT];

static PyObject *arguments_of(enum question question, const uint64_t *values, size_t count) {
    if (question == ASK_DRAIN)
        return Py_BuildValue("(Ky#)", values[0], BYTES(values[1]), (Py_ssize_t)values[2]);
    PyObject *tuple = PyTuple_New(count);
    for (size_t i = 0; tuple && i < count; i++) PyTuple_SetItem(tuple, i, unsigned_result(values[i]));
    return tuple;
}

struct answer ask(enum question question, const uint64_t *values, size_t count) {
    static PyObject *latest;
    /* Once Python has raised there are no more findings, but what is learnt of code outlasts the run. */
    if (!answerers[question] || (question == ASK_VERDICT && PyErr_Occurred())) return (struct answer){0};
    struct excursion excursion = enter_python();
    PyObject *arguments = arguments_of(question, values, count);
    PyObject *result = arguments ? PyObject_CallObject(answerers[question], arguments) : NULL;
    Py_XDECREF(arguments);
    Py_XDECREF(latest);
    latest = result;
    char *bytes = NULL;
    Py_ssize_t size = 0;
    if (result && result != Py_None) PyBytes_AsStringAndSize(result, &bytes, &size);
    leave_python(excursion);
    return (struct answer){(const int64_t *)bytes, size};
}

static PyObject *unless_raised(PyObject *result) {
    if (!PyErr_Occurred()) return result;
    Py_XDECREF(result);
    return NULL;
}

#define DONE unless_raised(Py_NewRef(Py_None))

FUNCTION(answer, "io") {
    if (a[0] >= QUESTION_COUNT) return PyErr_Format(PyExc_ValueError, "no such question");
    Py_XDECREF(answerers[a[0]]);
    answerers[a[0]] = Py_NewRef((PyObject *)(uintptr_t)a[1]);
    requests_are_served |= a[0] == ASK_REQUEST;
    return DONE;
}

FUNCTION(configure, "b") {
    if (a[1] != sizeof settings) return PyErr_Format(PyExc_ValueError, "not the settings");
    memcpy(&settings, BYTES(a[0]), sizeof settings);
    rules_in_force = settings.rules;
    if (settings.stops_at_findings) machine_be_precise();
    return DONE;
}

FUNCTION(add_hook, "ib") {
    if (a[2] > offsetof(struct hook, address)) return PyErr_Format(PyExc_ValueError, "not a hook");
    struct hook *hook = memcpy(hook_add(a[0]), BYTES(a[1]), a[2]);
    custom_is_used |= hook->kind == HOOK_CUSTOM;
    return DONE;
}

FUNCTION(forget_code, "ii") {
    code_forget(a[0], a[1]), hooks_forget(a[0], a[1]), frames_forget(a[0], a[1]);
    return DONE;
}

FUNCTION(forget_objects, "ii") {
    objects_forget(a[0], a[1]), custom_forget(a[0], a[1]), sites_forget_objects();
    return DONE;
}

FUNCTION(set_stack, "ii") {
    if (stack_low != a[0] || stack_high != a[1]) sites_forget_objects();
    stack_low = a[0], stack_high = a[1];
    stack_park(a[0], a[1], NULL, 0);
    return DONE;
}

FUNCTION(park_stack, "iii") {
    stack_park(a[0], a[1], a[2] ? cpu->registers : NULL, cpu->rip);
    return DONE;
}

FUNCTION(check_buffer, "iiiii") {
    walks_settle(false);
    uint64_t size = a[3] == TYPE_STRING ? string_extent(a[0], NO_LIMIT, 1) : a[1];
    buffer_check((struct user){cpu->rip - 1, cpu->rip - 1, a[4]}, a[0], size, a[2], a[3]);
    bool stops = suspect_wants_stop();
    if (stops) machine_request_stop(STOP_FINDING);
    return unless_raised(PyBool_FromLong(stops));
}

FUNCTION(current_stack, "") {
    struct frame frame = frame_innermost(cpu->rip, cpu->registers);
    return unless_raised(unsigned_result(settings.keeps_whole_stacks
                                             ? stack_intern_whole(0, frame)
                                             : stack_intern(0, frame, MAX_STACK_DEPTH)));
}

FUNCTION(stack_addresses, "i") {
    size_t count;
    const uint64_t *addresses = stack_addresses(a[0], &count);
    return arguments_of(QUESTION_COUNT, addresses, count);
}

static PyObject *described(const struct object *object) {
    struct record record = object->record ? *object->record : (struct record){0};
    return Py_BuildValue("(iKKIKIiIIi)", object->storage, object->low, object->high, object->type,
                         object->frame_pc, object->frame_offset, (int)record.meta.family,
                         record.allocation_stack, record.free_stack, (int)record.meta.is_freed);
}

FUNCTION(object_at, "i") {
    struct object object;
    object_find(a[0], false, (struct place){cpu->rip ?: 1, true, false}, &object);
    return unless_raised(described(&object));
}

FUNCTION(next_live_block, "i") {
    struct block block = in_heap(a[0]) ? heap_next_live(a[0]) : (struct block){0};
    struct object object = {0};
    if (block.record) object_from_block(block, &object);
    return described(&object);
}

FUNCTION(set_type, "ii") {
    struct object object;
    object_find(a[0], false, (struct place){cpu->rip ?: 1, true, false}, &object);
    if (object.record) type_set(&object, a[1], false);
    return DONE;
}

FUNCTION(define_class, "iiii") {
    if (a[0] >= REGION_COUNT || !a[2] || a[2] % HEADER_SIZE)
        return PyErr_Format(PyExc_ValueError, "not a size class");
    heap_define_class(a[0], a[1], a[2], a[3]);
    return DONE;
}

FUNCTION(heap_allocate, "ii") {
    return unless_raised(unsigned_result(heap_allocate(a[0], a[1], FAMILY_MALLOC, false, 0)));
}

FUNCTION(heap_free, "i") {
    struct block block = in_heap(a[0]) ? heap_find(a[0] - 1) : (struct block){0};
    bool is_live = block.record && block.address == a[0] && !block.record->meta.is_freed;
    if (is_live) heap_free(block, 0);
    return unless_raised(PyBool_FromLong(is_live));
}

FUNCTION(return_batches, "") { return heap_return_batches(), DONE; }
FUNCTION(refill, "ii") { return heap_top_up(a[0] % REGION_COUNT, a[1]), DONE; }

FUNCTION(take_repeats, "") {
    uint64_t group, times;
    return suspects_take_repeats(&group, &times) ? Py_BuildValue("(KK)", group, times) : DONE;
}

FUNCTION(settle_walks, "") { return walks_settle(true), DONE; }
FUNCTION(count_host_faults, "") { return unsigned_result(host_fault_count); }

FUNCTION(take_excuses, "") {
    struct tally tally;
    return excuses_take(&tally) ? Py_BuildValue("(KKK)", tally.rule, tally.stack, tally.accesses) : DONE;
}

FUNCTION(take_counters, "") {
    PyObject *result = arguments_of(QUESTION_COUNT, counters, COUNTER_COUNT);
    memset(counters, 0, sizeof counters);
    return result;
}

FUNCTION(take_checker_snapshot, "") {
    origins_take_snapshot(), types_take_snapshot();
    heap_take_snapshot(), custom_take_snapshot(), sites_take_snapshot(), returns_take_snapshot();
    requests_take_snapshot(), suspects_forget_groups();
    return DONE;
}

FUNCTION(restore_checker_snapshot, "") {
    origins_restore_snapshot(), types_restore_snapshot();
    heap_restore_snapshot(), custom_restore_snapshot(), sites_restore_snapshot(), returns_restore_snapshot();
    requests_restore_snapshot(), suspects_forget_groups(), walks_forget();
    return DONE;
}

bool add_checker(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD(answer),
        METHOD(configure),
        METHOD(add_hook),
        METHOD(forget_code),
        METHOD(forget_objects),
        METHOD(set_stack),
        METHOD(park_stack),
        METHOD(check_buffer),
        METHOD(current_stack),
        METHOD(stack_addresses),
        METHOD(object_at),
        METHOD(next_live_block),
        METHOD(set_type),
        METHOD(define_class),
        METHOD(heap_allocate),
        METHOD(heap_free),
        METHOD(return_batches),
        METHOD(refill),
        METHOD(take_repeats),
        METHOD(settle_walks),
        METHOD(count_host_faults),
        METHOD(take_excuses),
        METHOD(take_counters),
        METHOD(take_checker_snapshot),
        METHOD(restore_checker_snapshot),
        {0},
    };
    return !PyModule_AddFunctions(module, methods);
}
