#include "show.h"
#include <setjmp.h>
#include <sys/shm.h>

static sigjmp_buf recovery;

static void recover(int number, siginfo_t *info, void *context) {
    siglongjmp(recovery, number * 100 + info->si_code);
}
// 0, or the signal and its code.
#define FAULT(statement)                                                                                     \
    ({                                                                                                       \
        int fault_ = sigsetjmp(recovery, 1);                                                                 \
        if (!fault_) {                                                                                       \
            statement;                                                                                       \
        }                                                                                                    \
        fault_;                                                                                              \
    })

static void anonymous(void) {
    volatile char *p = pages(4, RW, MAP_PRIVATE);
    char *start = (char *)p;
    p[0] = p[PAGE] = p[3 * PAGE] = 7;
    SHOW(mprotect(start + PAGE, PAGE, PROT_READ));
    SHOW(FAULT(p[PAGE] = 1));
    SHOW(munmap(start + 2 * PAGE, PAGE));
    SHOW(FAULT(p[2 * PAGE]));
    SHOW(mprotect(start, 4 * PAGE, RW));
    SHOW(madvise(start, PAGE, MADV_DONTNEED));
    SHOW(p[0] + p[PAGE]);
    SHOW_SUCCESS(mmap(start, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0));
    SHOW(mmap(start + 2 * PAGE, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == start + 2 * PAGE);
    SHOW((uintptr_t)mmap(NULL, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT, -1, 0) >> 31);
    SHOW_SUCCESS(pages(0, RW, MAP_PRIVATE));
    SHOW_SUCCESS(pages(1ul << 50, RW, MAP_PRIVATE));
    SHOW_SUCCESS(pages(1 << 28, RW, MAP_PRIVATE));
    SHOW(munmap(start + 1, PAGE));

    char *growing = pages(1, RW, MAP_PRIVATE);
    for (size_t size = PAGE; size < 1 << 24; size *= 2) {
        growing[size - 1] = 1;
        growing = mremap(growing, size, 2 * size, MREMAP_MAYMOVE);
    }
    SHOW(growing[PAGE - 1] + growing[(1 << 23) - 1] + growing[(1 << 24) - 1]);

    char *pieces = pages(3, RW, MAP_PRIVATE);
    mprotect(pieces + PAGE, PAGE, PROT_NONE), mprotect(pieces + PAGE, PAGE, RW);
    SHOW_SUCCESS(mremap(pieces, 3 * PAGE, 64 * PAGE, MREMAP_MAYMOVE));

    char *reserved = pages(1 << 22, PROT_NONE, MAP_PRIVATE | MAP_NORESERVE);
    SHOW(mprotect(reserved + (1ul << 33), PAGE, RW));
    SHOW(++reserved[1ul << 33]);
    SHOW(munmap(reserved, 1ul << 34));

    char *end = (char *)syscall(SYS_brk, 0);
    SHOW((char *)syscall(SYS_brk, end + 3 * PAGE) - end);
    SHOW(++end[3 * PAGE - 1]);
    SHOW((char *)syscall(SYS_brk, end) - end);

    char *block = aligned_alloc(PAGE, 2 * PAGE);
    SHOW(mprotect(block, PAGE, PROT_READ));
    SHOW(FAULT(*(volatile char *)block = 1));
    SHOW(mprotect(block, PAGE, RW));
    free(block);
}

static void shared(void) {
    int fd = open("mapped", O_RDWR | O_CREAT, 0600), segment = shmget(IPC_PRIVATE, PAGE, 0600);
    write(fd, "abc", 3);
    char *file = mmap(NULL, 2 * PAGE, RW, MAP_SHARED, fd, 0), *own = mmap(NULL, PAGE, RW, MAP_PRIVATE, fd, 0);
    int *counter = pages(1, RW, MAP_SHARED), *attached = shmat(segment, NULL, 0);
    SHOW(shmctl(segment, IPC_RMID, NULL));
    own[2] = 'Z';
    status_of(IN_CHILD(file[0] = own[0] = 'A'; *counter = 5; *attached = 6));
    SHOW(msync(file, PAGE, MS_SYNC));
    SHOW_TEXT(READ_FILE("mapped"));
    SHOW_TEXT(own);
    SHOW(*counter * *attached);
    SHOW(shmdt(attached));
    SHOW(FAULT(((volatile char *)file)[PAGE]));
    SHOW_SUCCESS(mmap(NULL, PAGE, RW, MAP_SHARED, open("mapped", O_RDONLY), 0));
    SHOW_SUCCESS(mmap(NULL, PAGE, RW, MAP_SHARED, 99, 0));
}

static void emit_return(unsigned char *code, int value) {
    code[0] = 0xb8, code[5] = 0xc3;
    memcpy(code + 1, &value, 4);
}
#define CALL(code) ((int (*)(void))(code))()

static void generated_code(void) {
    unsigned char *code = pages(1, RW | PROT_EXEC, MAP_PRIVATE);
    for (int i = 0; i < 3; i++) emit_return(code, i), SHOW(CALL(code));
    for (int i = 3; i < 6; i++) {
        mprotect(code, PAGE, RW);
        emit_return(code, i);
        if (i == 3) SHOW(FAULT(CALL(code)));
        mprotect(code, PAGE, PROT_READ | PROT_EXEC);
        SHOW(CALL(code));
    }
    // One view to write through and one to run, as compilers that never map both at once have.
    int fd = memfd_create("code", 0);
    ftruncate(fd, PAGE);
    unsigned char *written = mmap(NULL, PAGE, RW, MAP_SHARED, fd, 0);
    unsigned char *run = mmap(NULL, PAGE, PROT_READ | PROT_EXEC, MAP_SHARED, fd, 0);
    for (int i = 6; i < 9; i++) emit_return(written + 16 * i, i), SHOW(CALL(run + 16 * i));
}

static int descend(int depth) {
    volatile char frame[1000];
    frame[0] = 1;
    return depth ? descend(depth - 1) + frame[0] : 0;
}

static void limits(void) {
    struct rlimit stack;
    getrlimit(RLIMIT_STACK, &stack);
    stack.rlim_cur = 32 << 20;
    if (setrlimit(RLIMIT_STACK, &stack) == 0) SHOW(descend(20000));
    SHOW(setrlimit(RLIMIT_AS, &(struct rlimit){1ul << 30, 1ul << 30}));
    SHOW_SUCCESS(pages(1 << 19, RW, MAP_PRIVATE));
    SHOW_SUCCESS(pages(16, RW, MAP_PRIVATE));
}

int main(void) {
    handle(SIGSEGV, recover, 0);
    handle(SIGBUS, recover, 0);
    anonymous();
    shared();
    generated_code();
    limits();
}
