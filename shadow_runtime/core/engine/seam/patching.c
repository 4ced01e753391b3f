/* Direct mode: finishes a block's sites once TCG has generated its machine code. */
#include "engine/seam/internals.h"

#include "engine/fpu/state.h"
#include "engine/memory.h"

_Static_assert(offsetof(struct tcg_context, temps) == 904 &&
                   offsetof(struct tcg_context, first_op) == 29576 &&
                   offsetof(struct tcg_context, definitions) == 39272,
               "the layout of TCGContext");

/* What follows a block for each slow path. */
struct __attribute__((packed)) stub {
    struct __attribute__((packed)) {
        uint8_t opcode[2];
        int32_t entry_offset;
    } call;
    struct __attribute__((packed)) stub_end {
        uint8_t jump;
        int32_t distance;
        slow_path *helper;
        uint64_t constant;
    } end;
};
enum { SAVE_SIZE = 7, BUFFER_IS_FULL = -1 };

struct site *sites;
size_t site_count;

size_t site_add(const struct site *site) {
    static size_t capacity;
    if (site_count == capacity) sites = grown(sites, capacity++, sizeof *sites);
    sites[site_count] = *site;
    return site_count++;
}

bool seam_is_generated(const void *code) {
    const struct tcg_context *context = tcg;
    return seam_is_direct && (uintptr_t)code - (uintptr_t)context->buffer < context->buffer_size;
}

#if defined(__x86_64__)
void enter_generated_code(void), enter_slow_path(void), enter_slow_path_with_xmm(void),
    enter_slow_path_with_ymm(void);
static __attribute__((used)) void *stock_prologue, *window_address, *guest_vectors;

static __attribute__((used)) void run_slow_path(const struct stub_end *stub) {
    slow_path_origin = (char *)stub + offsetof(struct stub_end, helper) + stub->distance;
    stub->helper(stub->constant, FIELD(uint64_t, cpu, CPU_SCRATCH));
    slow_path_origin = NULL;
}

#define SLOW_PATH(name, afterwards)                                                                          \
    name ": .irp r, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11; push %\\r; .endr\n"                           \
         "mov 72(%rsp), %rdi; call run_slow_path\n" afterwards                                               \
         ".irp r, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax; pop %\\r; .endr; ret\n"
#define RELOAD(move)                                                                                         \
    "mov guest_vectors(%rip), %rax\n"                                                                        \
    ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15; " move "; .endr\n"

/* clang-format off */
__asm__(".pushsection .text\n"
        "enter_generated_code: push %r15; mov window_address(%rip), %r15\n"
        "call *stock_prologue(%rip); pop %r15; ret\n"
        SLOW_PATH("enter_slow_path", "")
        SLOW_PATH("enter_slow_path_with_xmm", RELOAD("movaps 32*\\n(%rax), %xmm\\n"))
        SLOW_PATH("enter_slow_path_with_ymm", RELOAD("vmovaps 32*\\n(%rax), %ymm\\n"))
        ".popsection");
/* clang-format on */

void patching_init(void) {
    struct tcg_context *context = tcg;
    window_address = memory_window;
    stock_prologue = context->prologue;
    context->prologue = enter_generated_code;
    guest_vectors = fpu_vector(0);
    void **entries = &FIELD(void *, cpu, CPU_SLOW_PATH_ENTRIES);
    entries[NO_RELOAD] = enter_slow_path;
    entries[RELOAD_XMM] = enter_slow_path_with_xmm;
    entries[RELOAD_YMM] = enter_slow_path_with_ymm;
}
#else
void patching_init(void) {}
#endif

/* TCG compares two registers as `cmp reg, r/m`. */
static int first_operand(const uint8_t *compare) { return (compare[0] & 4) << 1 | (compare[2] >> 3 & 7); }

static void place_host_code(const struct host_code *code, uint8_t *at) {
    static const char *const nops[BRANCH_SIZE] = {
        "",
        "\x90",
        "\x66\x90",
        "\x0f\x1f\0",
        "\x0f\x1f\x40\0",
        "\x0f\x1f\x44\0\0",
        "\x66\x0f\x1f\x44\0\0",
        "\x0f\x1f\x80\0\0\0\0",
        "\x0f\x1f\x84\0\0\0\0\0",
    };
    int operand = first_operand(at), padding = (BRANCH_SIZE - code->size % BRANCH_SIZE) % BRANCH_SIZE;
    memcpy(at, code->bytes, code->size);
    memcpy(at + code->size, nops[padding], padding);
    for (const struct hole *hole = code->holes; hole < code->holes + code->hole_count; hole++) {
        at[hole->rex_at] ^= operand >> 3 << (hole->role + 5 * hole->is_in_vex);
        at[hole->byte_at] |= (operand & 7) << (hole->role == AS_RM ? 0 : 3);
    }
}

static uint8_t *place_stub(const struct site *site, uint8_t *branch_end, uint8_t *at) {
    memcpy(branch_end - 4, &(int32_t){at - branch_end}, 4);
    if (site->passes_operand) {
        int address = first_operand(branch_end - BRANCH_SIZE);
        memcpy(at, (uint8_t[]){0x48 | address >> 3 << 2, 0x89, 0x85 | (address & 7) << 3}, 3);
        memcpy(at + 3, &(int32_t){CPU_SCRATCH}, 4);
        at += SAVE_SIZE;
    }
    int32_t distance = branch_end - (at + offsetof(struct stub, end.helper));
    *(struct stub *)at = (struct stub){{{0xff, 0x95}, CPU_SLOW_PATH_ENTRIES + 8 * site->reload},
                                       {0xe9, distance, site->helper, site->constant}};
    return at + sizeof(struct stub);
}

WRAP(int, tcg_gen_code, struct tcg_context *context, struct translation *block) {
    int size = __real_tcg_gen_code_x86_64(context, block);
    if (size < 0 || !seam_is_direct) return size;
    side_exits_finish(block);
    uint8_t *start = block->code, *end = start + size;
    if (end + site_count * (SAVE_SIZE + sizeof(struct stub)) > context->high_water) return BUFFER_IS_FULL;
    for (const struct site *site = sites; site < sites + site_count; site++) {
        if (!site->label || !site->label->first_use) continue; /* TCG found it unreachable */
        uint8_t *branch_end = site->label->first_use->displacement + 4;
        if (site->kind == SITE_HOST_CODE)
            place_host_code(&site->code, branch_end - BRANCH_SIZE);
        else
            end = place_stub(site, branch_end, end);
    }
    return end - start;
}

/* TCG insists that a label is within reach, though we overwrite every use of this one. */
ir_label new_site_label(void) {
    ir_label label = gen_new_label_x86_64(tcg);
    label->target = ((struct tcg_context *)tcg)->buffer;
    return label;
}
