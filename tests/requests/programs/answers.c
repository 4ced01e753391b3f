// Prints what each request returns.
#include "pools.h"

#define SHOW(expression) printf("%s = %ld\n", #expression, (long)(expression))

int main(void) {
    char *block = calloc(1, 32), bits[4] = "abc";
    SHOW(RUNNING_ON_VALGRIND);
    SHOW(VALGRIND_DO_CLIENT_REQUEST_EXPR(42, 0x58590001, 1, 2, 3, 4, 5));
    SHOW(VALGRIND_MEMPOOL_EXISTS(block));
    VALGRIND_CREATE_MEMPOOL(block, 0, 0);
    SHOW(VALGRIND_MEMPOOL_EXISTS(block));
    SHOW(VALGRIND_MAKE_MEM_NOACCESS(block + 16, 8));
    SHOW(VALGRIND_MAKE_MEM_UNDEFINED(block + 4, 2));
    SHOW(VALGRIND_CHECK_MEM_IS_ADDRESSABLE(block, 16));
    SHOW(VALGRIND_GET_VBITS(block + 3, bits, 4));
    SHOW(bits[0] + 2 * bits[1] + 4 * bits[2] + 8 * bits[3]);
    SHOW(VALGRIND_GET_VBITS(block + 14, bits, 4));
    SHOW(VALGRIND_COUNT_ERRORS);
    for (int i = 0; i < 2; i++) SHOW(VALGRIND_CHECK_MEM_IS_ADDRESSABLE(block, 32) - (long)block);
    SHOW(VALGRIND_CHECK_MEM_IS_DEFINED(block, 8) - (long)block);
    SHOW(VALGRIND_COUNT_ERRORS);
    SHOW(VALGRIND_MAKE_MEM_DEFINED_IF_ADDRESSABLE(block, 32));
    SHOW(VALGRIND_CHECK_MEM_IS_DEFINED(block, 16));
    SHOW(VALGRIND_SET_VBITS(block + 8, "\0\1", 2));
    SHOW(VALGRIND_CHECK_MEM_IS_DEFINED(block, 16) - (long)block);

    VALGRIND_DISABLE_ERROR_REPORTING;
    block[16] = 1;
    VALGRIND_ENABLE_ERROR_REPORTING;
    SHOW(VALGRIND_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE(block + 16, 8));
    block[17] = 1;
    SHOW(VALGRIND_ENABLE_ADDR_ERROR_REPORTING_IN_RANGE(block + 16, 8));
    SHOW(VALGRIND_COUNT_ERRORS);
    block[18] = 1;
    SHOW(VALGRIND_COUNT_ERRORS);

    SHOW(VALGRIND_PRINTF("%s|%5d|%-4x|%c|%lld|%lu|%d|%d%%", "text", -3, 255, 'z', -1LL, -1UL, 7, 8));
    VALGRIND_PRINTF(" and \033[1m\n");
    VALGRIND_PRINTF_BACKTRACE("here\n");
}
