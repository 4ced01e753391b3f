/* The requests that mark memory, and those that ask about it. */
#include "check/custom.h"
#include "check/dynamic_types.h"
#include "check/examine.h"
#include "requests/marks.h"
#include "requests/request.h"
#include "uninit/uninit.h"

enum { VBITS_DONE = 1, VBITS_NOT_ADDRESSABLE = 3 };

static uint64_t mapped_size(uint64_t low, uint64_t high) {
    return memory_accessible(low, high - low, PAGE_MAPPED);
}

/* Memory without content has no type, and an arena without content has no objects. */
static void forget_content(uint64_t low, uint64_t high) {
    if (low >= high) return;
    struct block only = custom_only_object_in(low, high);
    struct object object = {0};
    if (only.record) {
        object_from_block(only, &object), object.storage = STORAGE_CUSTOM;
    } else {
        custom_forget(low, high);
        if (in_heap(low)) object_find_outermost(low, false, (struct place){0}, &object);
    }
    if (object.record && object.type && !object.record->meta.is_freed && low <= object.low &&
        object.high <= high)
        type_set(&object, UNTYPED, false);
}

/* The size of the range's leading part that Memcheck would let the program read. */
static uint64_t addressable_size(uint64_t address, uint64_t size) {
    uint64_t end = address + memory_accessible(address, size, PROT_READ);
    if (in_heap(address)) {
        struct range block = live_block_at(address);
        end = address < block.low ? address : MAX(MIN(end, block.high), address);
    }
    return marks_first_forbidden(address, end) - address;
}

/* Returns the first bad address, or 0. */
static uint64_t check_addressable(const struct request *request) {
    uint64_t address = request->arguments[0], size = request->arguments[1];
    uint64_t good = addressable_size(address, size);
    if (good == size) return 0;
    struct user user = request_user(request);
    bool is_unmapped = memory_accessible(address, size, PROT_READ) == good;
    if (buffer_check(user, address, size, false, UNTYPED) && is_unmapped) {
        struct suspect s = {FORBIDDEN_ACCESS, user.pc, user.here, user.name, address, size, .root = address};
        suspect_judge(&s);
    }
    return address + good;
}

static uint64_t check_defined(const struct request *request) {
    uint64_t address = request->arguments[0], size = addressable_size(address, request->arguments[1]);
    uint64_t bad = check_addressable(request), offset = uninit_first_unset(address, size);
    if (offset == size) return bad;
    uninit_check_byte(request_user(request), address, request->arguments[1], offset);
    return address + offset;
}

static uint64_t copy_bits(uint64_t address, uint64_t bits, uint64_t size, bool is_getting) {
    if (addressable_size(address, size) < size || addressable_size(bits, size) < size ||
        (is_getting && memory_accessible(bits, size, PROT_WRITE) < size))
        return VBITS_NOT_ADDRESSABLE;
    if (!size) return VBITS_DONE;
    if (is_getting) {
        memory_will_write(bits, size);
        uninit_is_on() ? memcpy(host(bits), shadow_of(address), size) : memset(host(bits), 0, size);
        uninit_mark_set(bits, size);
    } else if (uninit_is_on()) {
        uninit_mark_unset(address, size);
        memcpy(shadow_of(address), host(bits), size);
    }
    return VBITS_DONE;
}

bool serve_memory_request(struct request *request) {
    const uint64_t *a = request->arguments;
    uint64_t low = a[0], high = range_end(low, a[1]);
    switch (request->code) {
    case REQUEST_MAKE_MEM_NOACCESS:
        marks_forbid(low, high, low);
        /* So that a use of the bytes is one finding, and not two. */
        uninit_mark_set(low, mapped_size(low, high));
        break;
    case REQUEST_MAKE_MEM_UNDEFINED:
        forget_content(low, high);
        marks_open(low, high);
        uninit_mark_unset(low, mapped_size(low, high));
        break;
    case REQUEST_MAKE_MEM_DEFINED:
        marks_open(low, high);
        uninit_mark_set(low, mapped_size(low, high));
        break;
    case REQUEST_MAKE_MEM_DEFINED_IF_ADDRESSABLE:
        uninit_mark_set(low, mapped_size(low, high));
        break;
    case REQUEST_CHECK_MEM_IS_ADDRESSABLE:
        return request->result = check_addressable(request), true;
    case REQUEST_CHECK_MEM_IS_DEFINED:
        return request->result = check_defined(request), true;
    case REQUEST_GET_VBITS:
    case REQUEST_SET_VBITS:
        return request->result = copy_bits(a[0], a[1], a[2], request->code == REQUEST_GET_VBITS), true;
    default:
        return false;
    }
    request->result = -1; /* as Memcheck's */
    return true;
}
