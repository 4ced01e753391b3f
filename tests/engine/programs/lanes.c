/* `lanes COUNT` loads, gathers and stores COUNT ints of some arrays of five. */
#include <immintrin.h>
#include <stdlib.h>

/* Not intrinsics, whose findings would all be at one line of the compiler's header. */
#define LOAD(array, mask) __asm__ volatile("vpmaskmovd %0, %1, %%ymm15" : : "m"(*array), "x"(mask) : "xmm15")
#define STORE(array, mask) __asm__ volatile("vpmaskmovd %1, %1, %0" : "=m"(*array) : "x"(mask))
#define GATHER(array, mask)                                                                                  \
    __asm__ volatile("vmovdqa %2, %%ymm14; vpgatherdd %%ymm14, (%0,%1,4), %%ymm15"                           \
                     : : "r"(array), "x"(indexes), "x"(mask) : "xmm14", "xmm15")

int global[5];

int main(int count, char **arguments) {
    int wanted = atoi(arguments[1]), local[5] = {count};
    __m256i counting = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    __m256i mask = _mm256_cmpgt_epi32(_mm256_set1_epi32(wanted), counting);
    __m256i beyond_five = _mm256_cmpgt_epi32(_mm256_set1_epi32(wanted - 5), counting);
    __m256i indexes = _mm256_blendv_epi8(_mm256_set1_epi32(-12345678), counting, mask);
    int *volatile heap = calloc(5, sizeof(int)), *volatile freed = calloc(5, sizeof(int));
    free(freed);
    __asm__ volatile("" : : "r"(local));
    LOAD(heap, mask);
    GATHER(heap, mask);
    STORE(heap, mask);
    LOAD(freed, beyond_five);
    GATHER(freed, beyond_five);
    STORE(freed, beyond_five);
    LOAD(global, mask);
    GATHER(global, mask);
    STORE(global, mask);
    LOAD(local, mask);
    GATHER(local, mask);
    STORE(local, mask);
}
