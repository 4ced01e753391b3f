/* Direct mode: rewrites a block's optimised operations, so that the guest's loads and stores are the host's.
 *
 * r15 holds the address of the window, which is also the size of what is reserved there. So one comparison
 * with r15 keeps an access inside the reservation, and the host's page protections do the rest. */
#include "engine/seam/internals.h"

#include "engine/shadow_memory.h"

struct tcg_op *tcg_op_insert_before_x86_64(void *, struct tcg_op *, int);
void *__real_tcg_global_mem_new_internal_x86_64(void *, int, ir_value, intptr_t, const char *);

enum { ENDS_BASIC_BLOCK = 2, SYNCS_REGISTERS = 8, MPX_GLOBALS = 8 };

/* A temporary is known to hold some unknown value, its root, plus an offset. Constants have root CONSTANT. */
static struct origin { uint64_t root, offset; } origins[COUNT_OF(((struct tcg_context *)0)->temps)];
enum { UNKNOWN, CONSTANT };
static uint64_t last_root = CONSTANT;

/* Host addresses of guest addresses that have been compared. Accesses near one need no comparison. */
static struct bases {
    struct base {
        struct origin origin;
        uintptr_t temp;
    } each[4];
    size_t next;
} bases, shadow_bases;

static uintptr_t window, spare;
static struct tcg_op *cursor;

static struct tcg_context *context(void) { return tcg; }

bool lowering_init(void) {
    struct op_definition *definitions = context()->definitions;
    if (strcmp(definitions[OP_BRCOND].name, "brcond_i64")) return false;
    /* Any load or store may now fault, and must find the guest's registers in memory. */
    for (int opcode = OP_LD8U_32; opcode <= OP_ST_32; opcode++) definitions[opcode].flags |= SYNCS_REGISTERS;
    for (int opcode = OP_LD8U; opcode <= OP_ST; opcode++) definitions[opcode].flags |= SYNCS_REGISTERS;
    /* A branch that is not taken leaves values in the host's registers. */
    definitions[OP_BRCOND].flags ^= ENDS_BASIC_BLOCK | SYNCS_REGISTERS;

    /* TCG walks all globals at each of these. The last ones are MPX's bounds, which are never enabled. */
    context()->temp_count = context()->global_count -= MPX_GLOBALS;

    struct tcg_temp *fixed = __real_tcg_global_mem_new_internal_x86_64(tcg, TYPE_I64, env, 0, "window");
    fixed->is_fixed = true;
    fixed->host_register = R15;
    context()->reserved_registers |= 1 << R15;
    window = (uintptr_t)fixed;
    patching_init();
    return true;
}

ir_value lowering_window(void) { return value_of((void *)window); }

static void make_temporaries(struct bases *set) {
    for (size_t i = 0; i < COUNT_OF(set->each); i++)
        set->each[i].temp = (uintptr_t)tcg_temp_new_internal_x86_64(tcg, TYPE_I64, false);
}

/* Temporaries that are made later might be ones that the block has used and freed. */
void lowering_start_block(void) {
    spare = (uintptr_t)tcg_temp_new_internal_x86_64(tcg, TYPE_I64, false);
    make_temporaries(&bases);
    if (shadow_memory) make_temporaries(&shadow_bases);
}

static struct origin *origin_of(uintptr_t value) {
    return &origins[(struct tcg_temp *)value - context()->temps];
}

static struct origin rooted(uintptr_t value) {
    struct origin *origin = origin_of(value);
    if (origin->root == UNKNOWN) *origin = (struct origin){++last_root, 0};
    return *origin;
}

/* What the block has last stored in RIP, for as long as that temporary holds it. */
static struct base stored_rip;

static void forget_all(void) {
    stored_rip.temp = 0;
    memset(origins, 0, context()->temp_count * sizeof *origins);
    for (size_t i = 0; i < COUNT_OF(bases.each); i++)
        bases.each[i].origin.root = shadow_bases.each[i].origin.root = UNKNOWN;
}

static void insert(int opcode, uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d) {
    uintptr_t *arguments = tcg_op_insert_before_x86_64(tcg, cursor, opcode)->arguments;
    arguments[0] = a, arguments[1] = b, arguments[2] = c, arguments[3] = d;
}

static void insert_branch(struct site *site, uintptr_t a, int comparison, uintptr_t b) {
    if (!site->label) site->label = new_site_label();
    insert(OP_BRCOND, a, b, comparison, (uintptr_t)site->label);
}

/* 0 if there is none. */
static uintptr_t base_near(const struct bases *set, struct origin origin, uint64_t *offset) {
    for (const struct base *base = set->each; base < set->each + COUNT_OF(set->each); base++) {
        *offset = origin.offset - base->origin.offset;
        if (base->origin.root == origin.root && *offset + WINDOW_MARGIN / 2 < WINDOW_MARGIN)
            return base->temp;
    }
    return *offset = 0;
}

static uintptr_t new_base(struct bases *set, struct origin origin) {
    struct base *base = &set->each[set->next++ % COUNT_OF(set->each)];
    base->origin = origin;
    return base->temp;
}

/* Makes sure that the address is inside the reservation. Its host address is the result plus `*offset`. */
static uintptr_t guard(uintptr_t address, int needed, uint64_t *offset) {
    struct origin origin = rooted(address);
    if (origin.root == CONSTANT && origin.offset <= INT32_MAX) return *offset = origin.offset, window;
    if (origin.root == CONSTANT && origin.offset < GUEST_LIMIT) {
        insert(OP_MOVI, spare, (uintptr_t)host(origin.offset), 0, 0);
        return *offset = 0, spare;
    }
    uintptr_t base = base_near(&bases, origin, offset);
    if (base) return base;
    size_t index = site_add(
        &(struct site){SITE_GUARD, .helper = wild_access, .constant = needed, .passes_operand = true});
    insert_branch(&sites[index], address, NOT_BELOW, window);
    insert(OP_ADD, base = new_base(&bases, origin), address, window, 0);
    return base;
}

/* An address outside guest memory is cut to fit, so that the fault is the guest's own access. */
static uintptr_t shadow_base(uintptr_t address, uint64_t *offset) {
    struct origin origin = rooted(address);
    uintptr_t base = base_near(&shadow_bases, origin, offset);
    if (base) return base;
    base = new_base(&shadow_bases, origin);
    if (origin.root == CONSTANT)
        return insert(OP_MOVI, base, (uintptr_t)shadow_of(origin.offset), 0, 0), base;
    insert(OP_MOVI, base, GUEST_LIMIT - 1, 0, 0);
    insert(OP_AND, base, base, address, 0);
    insert(OP_MOVI, spare, (uintptr_t)shadow_memory, 0, 0);
    insert(OP_ADD, base, base, spare, 0);
    return base;
}

static bool lower_access(const struct tcg_op *op) {
    int memop = op->arguments[2] >> 4, size = memop & MEMOP_SIZE;
    if (memop & MEMOP_SWAPPED) return false;
    bool is_wide = op->opcode >= OP_GUEST_LD;
    bool is_store = op->opcode == OP_GUEST_ST || op->opcode == OP_GUEST_ST_32;
    bool is_extended = memop & MEMOP_SIGNED && size < 2 + is_wide;
    int opcode = is_store ? (is_wide ? OP_ST8 : OP_ST8_32) + size
                          : (is_wide ? OP_LD8U : OP_LD8U_32) + 2 * size + is_extended;
    uint64_t offset;
    uintptr_t base = (op->arguments[2] & 15) == SHADOW_MMU_INDEX
                         ? shadow_base(op->arguments[1], &offset)
                         : guard(op->arguments[1], is_store ? PROT_WRITE : PROT_READ, &offset);
    insert(opcode, op->arguments[0], base, offset, 0);
    return true;
}

static void lower_site(const struct tcg_op *op) {
    struct site *site = &sites[op->arguments[1 + op->inputs]];
    const uintptr_t *inputs = op->arguments + 1;
    if (site->kind == SITE_CALL_IF) {
        /* The stub can tell the operand's register only from a comparison of two registers. */
        if (site->passes_operand && origin_of(inputs[1])->root == CONSTANT)
            site->passes_operand = false, insert(OP_ST, inputs[0], temp(env), CPU_SCRATCH, 0);
        insert_branch(site, inputs[0], site->comparison, inputs[1]);
    } else if (site->kind == SITE_GUARD) {
        guard(inputs[0], site->constant, &(uint64_t){0});
    } else {
        /* The branches reserve room for the code, and the first one brings the operand into a register. */
        uintptr_t operand = op->inputs ? op->arguments[0] : window;
        if (op->inputs) insert(OP_MOV, operand, inputs[0], 0, 0);
        for (int room = 0; room < site->code.size; room += BRANCH_SIZE)
            insert_branch(site, room ? window : operand, EQUAL, window);
    }
}

/* A return stores RIP, and we load it again to find the target, which would wait for the store. */
static bool forward_rip(const struct tcg_op *op) {
    const uintptr_t *arguments = op->arguments;
    if ((op->opcode != OP_LD && op->opcode != OP_ST) || arguments[1] != temp(env) ||
        arguments[2] != offsetof(struct cpu, rip))
        return false;
    if (op->opcode == OP_ST) return stored_rip = (struct base){rooted(arguments[0]), arguments[0]}, false;
    if (!stored_rip.temp || memcmp(origin_of(stored_rip.temp), &stored_rip.origin, sizeof stored_rip.origin))
        return false;
    insert(OP_MOV, arguments[0], stored_rip.temp, 0, 0);
    return true;
}

static void track(const struct tcg_op *op) {
    const uintptr_t *arguments = op->arguments;
    const struct op_definition *definition = &context()->definitions[op->opcode];
    bool is_call = op->opcode == OP_CALL;
    if (op->opcode == OP_MOVI) {
        *origin_of(arguments[0]) = (struct origin){CONSTANT, arguments[1]};
    } else if (op->opcode == OP_MOV) {
        *origin_of(arguments[0]) = rooted(arguments[1]);
    } else if ((op->opcode == OP_ADD || op->opcode == OP_SUB) && origin_of(arguments[2])->root == CONSTANT) {
        struct origin sum = rooted(arguments[1]);
        sum.offset += (op->opcode == OP_ADD ? 1 : -1) * origin_of(arguments[2])->offset;
        *origin_of(arguments[0]) = sum;
    } else if (is_call ? !(arguments[op->outputs + op->inputs + 1] & (IGNORES_REGISTERS | READS_REGISTERS))
                       : definition->flags & ENDS_BASIC_BLOCK) {
        forget_all();
    } else {
        for (int i = 0; i < (is_call ? op->outputs : definition->outputs); i++)
            origin_of(arguments[i])->root = UNKNOWN;
    }
}

WRAP(void, tcg_optimize, void *tcg_context) {
    /* Most blocks run only a few times, which does not pay for the optimiser. */
    if (!seam_is_direct || block_may_be_hot) __real_tcg_optimize_x86_64(tcg_context);
    if (!seam_is_direct) return;
    forget_all();
    for (struct tcg_op *op = context()->first_op, *next; op; op = next) {
        cursor = op, next = op->next;
        bool is_site = op->opcode == OP_CALL && op->arguments[op->outputs + op->inputs + 1] & MARKS_SITE;
        if (is_site) lower_site(op);
        bool is_replaced = is_site || forward_rip(op) ||
                           (op->opcode >= OP_GUEST_LD_32 && op->opcode <= OP_GUEST_ST && lower_access(op));
        track(op);
        if (is_replaced) tcg_op_remove_x86_64(tcg, op);
    }
}
