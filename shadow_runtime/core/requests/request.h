/* One of Valgrind's client requests. The numbers are those of valgrind.h and memcheck.h. */
#pragma once

#include "calls/buffers.h"

SHARED enum request_code {
    REQUEST_RUNNING_ON_VALGRIND = 0x1001,
    REQUEST_DISCARD_TRANSLATIONS = 0x1002,
    REQUEST_COUNT_ERRORS = 0x1201,
    REQUEST_MALLOCLIKE_BLOCK = 0x1301,
    REQUEST_FREELIKE_BLOCK = 0x1302,
    REQUEST_CREATE_MEMPOOL = 0x1303,
    REQUEST_DESTROY_MEMPOOL = 0x1304,
    REQUEST_MEMPOOL_ALLOC = 0x1305,
    REQUEST_MEMPOOL_FREE = 0x1306,
    REQUEST_MEMPOOL_TRIM = 0x1307,
    REQUEST_MOVE_MEMPOOL = 0x1308,
    REQUEST_MEMPOOL_CHANGE = 0x1309,
    REQUEST_MEMPOOL_EXISTS = 0x130a,
    REQUEST_RESIZEINPLACE_BLOCK = 0x130b,
    REQUEST_PRINTF = 0x1403,
    REQUEST_PRINTF_BACKTRACE = 0x1404,
    REQUEST_STACK_REGISTER = 0x1501,
    REQUEST_STACK_DEREGISTER = 0x1502,
    REQUEST_STACK_CHANGE = 0x1503,
    REQUEST_DISABLE_ERROR_REPORTING = 0x1801,
    REQUEST_MAKE_MEM_NOACCESS = 0x4d430000,
    REQUEST_MAKE_MEM_UNDEFINED = 0x4d430001,
    REQUEST_MAKE_MEM_DEFINED = 0x4d430002,
    REQUEST_CHECK_MEM_IS_ADDRESSABLE = 0x4d430004,
    REQUEST_CHECK_MEM_IS_DEFINED = 0x4d430005,
    REQUEST_DO_LEAK_CHECK = 0x4d430006,
    REQUEST_COUNT_LEAKS = 0x4d430007,
    REQUEST_GET_VBITS = 0x4d430008,
    REQUEST_SET_VBITS = 0x4d430009,
    REQUEST_MAKE_MEM_DEFINED_IF_ADDRESSABLE = 0x4d43000b,
    REQUEST_COUNT_LEAK_BLOCKS = 0x4d43000c,
    REQUEST_ENABLE_ADDR_ERROR_REPORTING_IN_RANGE = 0x4d43000d,
    REQUEST_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE = 0x4d43000e,
};

struct request {
    uint64_t code, arguments[5]; /* as the program lays them out */
    uint64_t pc;
    uint64_t result; /* at first the program's default */
};

/* The request as the maker of a finding. */
struct user request_user(const struct request *request);
/* Has Python serve it, or tell the user of it. */
void request_pass_on(struct request *request);

/* The end of a range that the program gave, which may be anything. */
static inline uint64_t range_end(uint64_t address, uint64_t size) {
    return address >= GUEST_LIMIT ? address : address + MIN(size, GUEST_LIMIT - address);
}

/* Each returns false if the request is not one of its own. */
bool serve_memory_request(struct request *request);
bool serve_allocator_request(struct request *request);
