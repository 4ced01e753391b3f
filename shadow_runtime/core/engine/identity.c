#include "engine/identity.h"

#include "engine/fpu/state.h"
#include "engine/fpu/xsave.h"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

#define EXTENDED UINT32_C(0x80000000)
enum { ANY = -1, STATE_LEAF = 13 };

struct leaf {
    uint32_t number;
    int subleaf;
    uint32_t eax, ebx, ecx, edx;
};

/* An x86-64-v2 processor. */
static const struct leaf baseline[] = {
    {0, ANY, 2, 0x756e6547, 0x6c65746e, 0x49656e69}, /* "GenuineIntel" */
    {1, ANY, 0x000106a5, 0x00010800, 0x00982201, 0x078bfbfd},
    {2, ANY, 0x002c3001, 0, 0, 0x000000e421}, /* caches: 32 KiB level 1, 256 KiB level 2, 8 MiB level 3 */
    {EXTENDED, ANY, EXTENDED + 1, 0, 0, 0},
    {EXTENDED + 1, ANY, 0, 0, 0x00000001, 0x20100800},
};

static struct leaf find(const struct leaf *leaves, size_t count, uint32_t number, uint32_t subleaf) {
    for (const struct leaf *leaf = leaves; leaf < leaves + count; leaf++)
        if (leaf->number == number && (leaf->subleaf == ANY || (uint32_t)leaf->subleaf == subleaf))
            return *leaf;
    return (struct leaf){0};
}

#if defined(__x86_64__)
/* The rest of x86-64-v3, as far as the host has it. */
static const struct leaf optional[] = {
    {1, ANY, 0, 0, bit_FMA | bit_MOVBE | bit_XSAVE | bit_OSXSAVE | bit_AVX | bit_F16C, 0},
    {7, 0, 0, bit_BMI | bit_AVX2 | bit_BMI2, 0, 0},
    {EXTENDED + 1, ANY, 0, 0, bit_LZCNT, 0},
};

/* glibc knows a Xeon Phi by this bit of leaf 7, and there keeps to the SSE string routines, whose reads past
 * the end of a string the checks allow for. Without the rest of AVX-512 the bit enables nothing. */
enum { XEON_PHI_MARK = 1 << 27 };

static const struct leaf with_avx[] = {
    /* The same caches, for those who look here once the highest leaf allows it. */
    {4, 0, 0x121, 0x01c0003f, 63, 0},
    {4, 1, 0x122, 0x00c0003f, 127, 0},
    {4, 2, 0x143, 0x01c0003f, 511, 0},
    {4, 3, 0x163, 0x03c0003f, 8191, 0},
    {7, 0, 0, XEON_PHI_MARK, 0, 0},
    {STATE_LEAF, 0, ALL_STATE, XSAVE_SIZE, XSAVE_SIZE, 0},
    {STATE_LEAF, 2, XSAVE_SIZE - XSAVE_UPPER_HALVES, XSAVE_UPPER_HALVES, 0, 0},
};

static void add_avx(struct leaf *answer, uint32_t number, uint32_t subleaf) {
    struct leaf added = find(with_avx, COUNT_OF(with_avx), number, subleaf), host = {0};
    struct leaf wanted = find(optional, COUNT_OF(optional), number, subleaf);
    if (wanted.number) __cpuid_count(number, 0, host.eax, host.ebx, host.ecx, host.edx);
    answer->eax = number ? answer->eax | added.eax : STATE_LEAF;
    answer->ebx |= added.ebx | (wanted.ebx & host.ebx);
    answer->ecx |= added.ecx | (wanted.ecx & host.ecx);
}
#endif

void cpuid_answer(uint64_t registers[16]) {
    struct leaf answer = find(baseline, COUNT_OF(baseline), registers[RAX], registers[RCX]);
#if defined(__x86_64__)
    if (fpu_has_avx) add_avx(&answer, registers[RAX], registers[RCX]);
#endif
    registers[RAX] = answer.eax, registers[RBX] = answer.ebx;
    registers[RCX] = answer.ecx, registers[RDX] = answer.edx;
}
