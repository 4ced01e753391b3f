/* Each fault must name its instruction and address, and leave the registers as they were before it. */
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

enum { PAGE = 4096, STATUS_FLAGS = 0x8d5 };

static char *pages, *expected_rip, *resume_rip;

static void report(int number, siginfo_t *info, void *raw) {
    mcontext_t *context = &((ucontext_t *)raw)->uc_mcontext;
    greg_t *r = context->gregs;
    long offset = (char *)info->si_addr - pages;
    int is_near = offset >= 0 && offset < 8 * PAGE;
    printf("signal %d code %d page %ld rip %+ld rax %llx rcx %llx flags %llx xmm1 %x", number, info->si_code,
           is_near ? offset / PAGE : -1, (char *)r[REG_RIP] - expected_rip, r[REG_RAX], r[REG_RCX],
           r[REG_EFL] & STATUS_FLAGS, context->fpregs->_xmm[1].element[0]);
    if (is_near) printf(" write %d", !!(r[REG_ERR] & 2));
    r[REG_RIP] = (greg_t)resume_rip;
}

/* The instructions before it leave values and flags that are not yet in memory. */
#define TRY(instruction, address)                                                                            \
    do {                                                                                                     \
        long rax, where = (long)(address);                                                                   \
        printf("%s: ", instruction);                                                                         \
        __asm__ volatile("lea 1f(%%rip), %%rax; mov %%rax, %2; lea 2f(%%rip), %%rax; mov %%rax, %3\n"        \
                         "mov $9, %%ecx; movd %%ecx, %%xmm1; paddd %%xmm1, %%xmm1; mov %%rdi, %%rsi\n"       \
                         "xor %%edx, %%edx; mov $5, %%eax; sub %%rcx, %%rax\n"                               \
                         "1:" instruction "\n2: adc $0, %%rax"                                               \
                         : "=&a"(rax), "+D"(where), "=m"(expected_rip), "=m"(resume_rip)                     \
                         :                                                                                   \
                         : "rcx", "rdx", "rsi", "xmm1", "memory");                                           \
        printf(" then %lx\n", rax);                                                                          \
    } while (0)

static void try_accesses(char *address) {
    TRY("mov (%%rdi), %%rax", address);
    TRY("mov %%rax, (%%rdi)", address);
    TRY("cmp %%eax, (%%rdi)", address);
    TRY("movups (%%rdi), %%xmm1", address);
    TRY("movsd %%xmm1, (%%rdi)", address);
    TRY("movbe %%eax, (%%rdi)", address);
}

int main(int count, char **arguments) {
    setbuf(stdout, NULL);
    struct sigaction action = {.sa_sigaction = report, .sa_flags = SA_SIGINFO};
    for (int *number = (int[]){SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, 0}; *number; number++)
        sigaction(*number, &action, NULL);
    pages = mmap(NULL, 8 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + PAGE, PAGE, PROT_NONE);
    mprotect(pages + 2 * PAGE, PAGE, PROT_READ);
    munmap(pages + 3 * PAGE, PAGE);

    try_accesses(pages + PAGE - 2);
    for (int page = 1; page <= 3; page++) try_accesses(pages + page * PAGE);
    try_accesses(NULL);
    try_accesses((char *)-64);
    try_accesses((char *)0x7000deadbee0);
    TRY("mov -8(%%rdi), %%rdx; nop; mov 8(%%rdi), %%rdx", pages + PAGE);
    TRY("rep stosb", pages + PAGE - 4);
    TRY("lock xadd %%eax, (%%rdi)", pages + 2 * PAGE);
    TRY("lock cmpxchg16b (%%rdi)", pages + 2 * PAGE);
    TRY("div %%edx", 0);
    TRY("ud2", 0);
    TRY("int3", 0);
    TRY("hlt", 0);
    if (count > 1) return 0; /* the portable mode stops here */

    TRY("movaps (%%rdi), %%xmm1", pages + 8);
    TRY("addl $1, (%%rdi)", pages + 2 * PAGE);
    mmap(pages + 4 * PAGE, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, memfd_create("empty", 0), 0);
    TRY("mov (%%rdi), %%rax", pages + 4 * PAGE);
    TRY("movsd %%xmm1, (%%rdi)", pages + 4 * PAGE);
}
