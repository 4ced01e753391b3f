/* Processes that share memory must lose no update. */
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PROCESSES = 2, ROUNDS = 300000 };

struct shared {
    unsigned __int128 pair;
    long added, swapped, guarded;
    int arrived, toggled;
    short narrow;
    char lock;
};

static void work(volatile struct shared *s) {
    __sync_add_and_fetch(&s->arrived, 1);
    while (s->arrived < PROCESSES) usleep(100);
    for (int i = 0; i < ROUNDS; i++) {
        __sync_add_and_fetch(&s->added, 3);
        __sync_fetch_and_sub(&s->narrow, 1);
        __sync_fetch_and_xor(&s->toggled, i * 77);
        for (long old; old = s->swapped, !__sync_bool_compare_and_swap(&s->swapped, old, old + 1);) continue;
        for (unsigned __int128 old; old = s->pair, !__sync_bool_compare_and_swap(&s->pair, old, old + -1ul);) continue;
        while (__sync_lock_test_and_set(&s->lock, 1)) usleep(1);
        s->guarded++;
        __sync_lock_release(&s->lock);
    }
}

int main(void) {
    struct shared *s = mmap(NULL, sizeof *s, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (int i = 0; i < PROCESSES; i++)
        if (!fork()) work(s), _exit(0);
    while (wait(NULL) > 0) continue;
    printf("%ld %ld %ld %d %d %lx\n", s->added, s->swapped, s->guarded, s->toggled, s->narrow, (long)(s->pair >> 64));
}
