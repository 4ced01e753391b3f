// What a child, a thread or a second mapping shares with the first, and what /proc says of it.
#include "show.h"

#include <sched.h>
#include <sys/prctl.h>

static void fork_advice(void) {
    char *p = pages(4, RW, MAP_PRIVATE), *block = aligned_alloc(PAGE, 2 * PAGE);
    memset(p, 7, 4 * PAGE), memset(block, 7, 2 * PAGE);
    SHOW(madvise(p + PAGE, PAGE, MADV_WIPEONFORK));
    SHOW(madvise(p + 2 * PAGE, 2 * PAGE, MADV_DONTFORK));
    SHOW(madvise(p + 3 * PAGE, PAGE, MADV_DOFORK));
    SHOW(madvise(block, PAGE, MADV_WIPEONFORK));
    SHOW(madvise(pages(1, RW, MAP_SHARED), PAGE, MADV_WIPEONFORK));
    SHOW(mprotect(p, 4 * PAGE, PROT_READ));
    status_of(IN_CHILD(SHOW(p[0]), SHOW(p[PAGE]), SHOW(msync(p + 2 * PAGE, PAGE, MS_ASYNC)),
                       SHOW(p[3 * PAGE]), SHOW(block[0]), SHOW(block[PAGE])));
    SHOW(madvise(p + PAGE, PAGE, MADV_KEEPONFORK));
    status_of(IN_CHILD(SHOW(p[PAGE])));
    SHOW(mmap(block + PAGE, PAGE, RW, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == block + PAGE);
    SHOW(block[0] * 10 + block[PAGE]);
}

static void second_mappings(void) {
    for (int sharing = MAP_SHARED; sharing <= MAP_PRIVATE; sharing++) {
        char *old = pages(2, RW, sharing);
        old[0] = 1;
        SHOW(mremap(old, PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL));
        SHOW(mremap(old, PAGE, PAGE, MREMAP_DONTUNMAP, NULL));
        char *moved = mremap(old, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL);
        if (moved != MAP_FAILED) SHOW(++moved[0] * 10 + old[0]);
        char *twin = mremap(old + PAGE, 0, PAGE, MREMAP_MAYMOVE);
        SHOW_SUCCESS(twin);
        if (twin != MAP_FAILED) twin[0] = 5, SHOW(old[PAGE]);
    }
}

static int cpu_count(void) {
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    return CPU_COUNT(&cpus);
}

static void *show_settings(void *unused) {
    SHOW(getpriority(PRIO_PROCESS, 0));
    SHOW(cpu_count());
    return NULL;
}

static void in_thread(void *(*body)(void *)) {
    pthread_t thread;
    pthread_create(&thread, NULL, body, NULL);
    pthread_join(thread, NULL);
}

static void *change_settings(void *unused) {
    cpu_set_t cpus = {0};
    SHOW(sched_setaffinity(0, sizeof cpus, &cpus));
    int cpu = sched_getcpu();
    CPU_SET(cpu, &cpus);
    SHOW(sched_setaffinity(0, sizeof cpus, &cpus));
    SHOW(sched_getcpu() == cpu);
    SHOW(setpriority(PRIO_PROCESS, gettid(), 99));
    in_thread(show_settings);
    status_of(IN_CHILD(show_settings(NULL)));
    return show_settings(NULL);
}

static void show_lines(const char *path, const char *start) {
    char line[256];
    FILE *file = fopen(path, "r");
    while (fgets(line, sizeof line, file))
        if (!strncmp(line, start, strlen(start))) SHOW_TEXT(line);
    fclose(file);
}

int main(void) {
    handle(SIGUSR1, do_nothing, 0);
    signal(SIGFPE, SIG_IGN);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){100, 200});
    show_lines("/proc/self/status", "SigCgt");
    show_lines("/proc/self/status", "SigIgn");
    show_lines("/proc/self/limits", "Max");
    fork_advice();
    second_mappings();
    in_thread(change_settings);
    show_settings(NULL);

    int value;
    SHOW(prctl(PR_GET_TSC, &value) ? -1 : value);
    struct file_handle *file = calloc(1, sizeof *file + MAX_HANDLE_SZ);
    SHOW(name_to_handle_at(AT_FDCWD, "/", file, &value, 0));
    SHOW(file->handle_bytes);
    SHOW(name_to_handle_at(AT_FDCWD, "/", file, &value, 0));
    SHOW(syscall(SYS_epoll_pwait, -1, 0, 0, 0, 0));
}
