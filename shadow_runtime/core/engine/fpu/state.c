#include "engine/fpu/state.h"

#include "engine/host_code.h"

enum { DEFAULT_CONTROL = 0x37f, DEFAULT_MXCSR = 0x1f80, MXCSR_MASK = 0xffff };

bool fpu_has_avx;
static bool is_entered;

uint8_t *fpu_vector(int number) { return seam_fpu_image() + FX_XMM + YMM_SIZE * number; }

static void get_halves(uint8_t *to, int offset) {
    for (int i = 0; i < VECTOR_COUNT; i++) memcpy(to + XMM_SIZE * i, fpu_vector(i) + offset, XMM_SIZE);
}

static void set_halves(const uint8_t *from, int offset) {
    for (int i = 0; i < VECTOR_COUNT; i++) memcpy(fpu_vector(i) + offset, from + XMM_SIZE * i, XMM_SIZE);
}

void fpu_get_upper_halves(uint8_t halves[UPPER_HALVES_SIZE]) { get_halves(halves, XMM_SIZE); }
void fpu_set_upper_halves(const uint8_t halves[UPPER_HALVES_SIZE]) { set_halves(halves, XMM_SIZE); }

#if defined(__x86_64__)
NOINLINE void fpu_enter_guest(void) {
    if (!seam_is_direct) return;
    is_entered = true;
    __asm__ volatile("fxrstor64 (%0)" : : "r"(seam_fpu_image()) : "memory");
}

bool fpu_leave_guest(void) {
    if (!is_entered) return false;
    _Alignas(16) uint8_t image[FXSAVE_SIZE];
    __asm__ volatile("fxsave64 %0; fninit; ldmxcsr %1" : "=m"(image) : "m"((uint32_t){DEFAULT_MXCSR}));
    memcpy(seam_fpu_image(), image, FX_XMM); /* each instruction has already stored its xmm register */
    /* Some processors run SSE code slowly while an upper half is in use. */
    if (fpu_has_avx) __asm__ volatile("vzeroupper");
    is_entered = false;
    return true;
}
#else
void fpu_enter_guest(void) {}
bool fpu_leave_guest(void) { return is_entered; }
#endif

static void read_from_unicorn(uint8_t image[FXSAVE_SIZE]) {
    uint64_t aligned[FXSAVE_SIZE / 8] = {0};
    uint8_t *fpu = (uint8_t *)aligned;
    uint16_t tags = 0;
    uc_reg_read(unicorn, UC_X86_REG_FPCW, fpu + FX_CONTROL);
    uc_reg_read(unicorn, UC_X86_REG_FPSW, fpu + FX_STATUS);
    uc_reg_read(unicorn, UC_X86_REG_FPTAG, &tags);
    uc_reg_read(unicorn, UC_X86_REG_MXCSR, fpu + FX_MXCSR);
    int top = fpu[FX_STATUS + 1] >> 3 & 7;
    for (int i = 0; i < 8; i++) {
        fpu[FX_TAGS] |= ((tags >> 2 * i & 3) != 3) << i;
        uc_reg_read(unicorn, UC_X86_REG_FP0 + (top + i) % 8, fpu + FX_ST + 16 * i);
    }
    for (int i = 0; i < 16; i++) uc_reg_read(unicorn, UC_X86_REG_XMM0 + i, fpu + FX_XMM + 16 * i);
    memcpy(image, fpu, FXSAVE_SIZE);
}

static void write_to_unicorn(const uint8_t image[FXSAVE_SIZE]) {
    uint64_t aligned[FXSAVE_SIZE / 8];
    uint8_t *fpu = memcpy(aligned, image, FXSAVE_SIZE);
    uint16_t tags = 0;
    int top = fpu[FX_STATUS + 1] >> 3 & 7;
    for (int i = 0; i < 8; i++) {
        tags |= (fpu[FX_TAGS] >> i & 1 ? 0 : 3) << 2 * i;
        uc_reg_write(unicorn, UC_X86_REG_FP0 + (top + i) % 8, fpu + FX_ST + 16 * i);
    }
    uc_reg_write(unicorn, UC_X86_REG_FPCW, fpu + FX_CONTROL);
    uc_reg_write(unicorn, UC_X86_REG_FPSW, fpu + FX_STATUS);
    uc_reg_write(unicorn, UC_X86_REG_FPTAG, &tags);
    uc_reg_write(unicorn, UC_X86_REG_MXCSR, fpu + FX_MXCSR);
    for (int i = 0; i < 16; i++) uc_reg_write(unicorn, UC_X86_REG_XMM0 + i, fpu + FX_XMM + 16 * i);
}

void fpu_get(uint8_t image[FXSAVE_SIZE]) {
    bool was_entered = fpu_leave_guest();
    if (seam_is_direct) {
        memcpy(memset(image, 0, FXSAVE_SIZE), seam_fpu_image(), FX_XMM);
        get_halves(image + FX_XMM, 0);
    } else {
        read_from_unicorn(image);
    }
    memcpy(image + FX_MXCSR_MASK, &(uint32_t){MXCSR_MASK}, 4);
    if (was_entered) fpu_enter_guest();
}

void fpu_set(const uint8_t image[FXSAVE_SIZE]) {
    bool was_entered = fpu_leave_guest();
    uint8_t valid[FXSAVE_SIZE];
    memcpy(valid, image, FXSAVE_SIZE);
    valid[FX_MXCSR + 2] = valid[FX_MXCSR + 3] = 0; /* loading a reserved bit would fault */
    memcpy(seam_fpu_image(), valid, FX_XMM);
    set_halves(valid + FX_XMM, 0);
    if (!seam_is_direct) write_to_unicorn(valid);
    if (was_entered) fpu_enter_guest();
}

void fpu_get_initial(uint8_t image[FXSAVE_SIZE]) {
    memset(image, 0, FXSAVE_SIZE);
    memcpy(image + FX_CONTROL, &(uint16_t){DEFAULT_CONTROL}, 2);
    memcpy(image + FX_MXCSR, &(uint32_t){DEFAULT_MXCSR}, 4);
}

void fpu_init(void) {
#if defined(__x86_64__)
    fpu_has_avx = seam_is_direct && __builtin_cpu_supports("avx");
#endif
    uint8_t image[FXSAVE_SIZE];
    fpu_get_initial(image);
    fpu_set(image);
}
