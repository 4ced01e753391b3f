#include "show.h"
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/signalfd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static atomic_int flag;
static __thread long own = 5;
static long turn;
static int pair[2];

static void *take_turns(void *index) {
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < 50; i++) {
        pthread_mutex_lock(&lock);
        while (turn % 4 != (long)index) pthread_cond_wait(&changed, &lock);
        own += turn++;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&lock);
    }
    return (void *)own;
}

static void *spin(void *unused) {
    for (flag = 1; flag != 2;) __builtin_ia32_pause();
    return NULL;
}

static void note_profiled(int number, siginfo_t *info, void *context) {
    if (gettid() != getpid()) flag = 2;
}

static void *meet(void *unused) {
    pthread_barrier_wait(&barrier);
    return (void *)1;
}

static void scheduling(void) {
    pthread_t threads[200];
    pthread_barrier_init(&barrier, NULL, 4);
    for (long i = 0; i < 4; i++) threads[i] = start(take_turns, (void *)i);
    for (int i = 0; i < 4; i++) SHOW(join(threads[i]));

    pthread_t spinner = start(spin, NULL);
    while (flag != 1) continue;
    flag = 2;
    SHOW(join(spinner));

    handle(SIGPROF, note_profiled, SA_RESTART);
    setitimer(ITIMER_PROF, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
    SHOW(join(start(spin, NULL)));
    setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);

    long met = 0;
    pthread_barrier_init(&barrier, NULL, 200);
    for (int i = 0; i < 200; i++) threads[i] = start(meet, NULL);
    for (int i = 0; i < 200; i++) met += join(threads[i]);
    SHOW(met);
}

static void *drain(void *unused) {
    char bytes[PAGE];
    long total = 0;
    for (ssize_t got; (got = read(pair[0], bytes, sizeof bytes)) > 0;) total += got;
    return (void *)total;
}

static void *read_fifo(void *unused) { return READ_FILE("fifo"); }
static void *read_once(void *unused) { return (void *)(read(pair[0], &(char){0}, 1) < 0 ? (long)errno : 0); }
static void note_cancelled(void *unused) { SHOW(own); }

static void *wait_for_cancel(void *unused) {
    pthread_cleanup_push(note_cancelled, NULL);
    read_once(NULL);
    pthread_cleanup_pop(0);
    return NULL;
}

static void *write_to_closed(void *unused) { return (void *)write(pair[1], calloc(1, 1 << 20), 1 << 20); }
static void note_thread(int number, siginfo_t *info, void *context) { flag = gettid() != getpid(); }

static void blocking(void) {
    pipe(pair);
    pthread_t thread = start(wait_for_cancel, NULL);
    usleep(2000);
    pthread_cancel(thread);
    SHOW(join(thread) == (long)PTHREAD_CANCELED);

    void *result;
    handle(SIGUSR1, do_nothing, 0);
    for (thread = start(read_once, NULL); pthread_tryjoin_np(thread, &result); usleep(1000))
        pthread_kill(thread, SIGUSR1);
    SHOW(result);

    // Readers compete for each byte: the loser must not hold up the writer.
    pthread_t readers[4];
    for (int i = 0; i < 4; i++) readers[i] = start(drain, NULL);
    for (int i = 0; i < 500; i++) write(pair[1], "x", 1), sched_yield();
    SHOW(write(pair[1], calloc(1, 1 << 20), 1 << 20));
    close(pair[1]);
    SHOW(join(readers[0]) + join(readers[1]) + join(readers[2]) + join(readers[3]));

    mkfifo("fifo", 0600);
    thread = start(read_fifo, NULL);
    int fd = open("fifo", O_WRONLY);
    write(fd, "through a fifo", 14), close(fd);
    SHOW_TEXT((char *)join(thread));

    flag = 0;
    handle(SIGPIPE, note_thread, 0);
    pipe(pair);
    thread = start(write_to_closed, NULL);
    read_once(NULL), close(pair[0]);
    SHOW(join(thread) < 1 << 20);
    SHOW(flag);
}

static void *await_signal(void *unused) {
    sigset_t set = set_of(SIGUSR2);
    return (void *)(long)sigwaitinfo(&set, NULL);
}

static void *read_signal(void *fd) {
    struct signalfd_siginfo record;
    return (void *)(read((long)fd, &record, sizeof record) + record.ssi_signo);
}

static void *lock_and_leave(void *mutex) { return (void *)(long)pthread_mutex_lock(mutex); }

static void *count_under_lock(void *mutex) {
    for (int i = 0; i < 50; i++)
        pthread_mutex_lock(mutex), turn++, sched_yield(), pthread_mutex_unlock(mutex);
    return NULL;
}

static void futexes(void) {
    struct timespec past = {1, 0};
    pthread_mutex_lock(&lock);
    SHOW(pthread_cond_timedwait(&changed, &lock, &past));
    pthread_mutex_unlock(&lock);

    pthread_mutex_t robust, inheriting;
    pthread_mutexattr_t kind;
    pthread_mutexattr_init(&kind);
    pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&robust, &kind);
    join(start(lock_and_leave, &robust));
    SHOW(pthread_mutex_lock(&robust));
    pthread_mutex_consistent(&robust), pthread_mutex_unlock(&robust);

    pthread_mutexattr_setprotocol(&kind, PTHREAD_PRIO_INHERIT);
    SHOW(pthread_mutex_init(&inheriting, &kind));
    pthread_t other = start(count_under_lock, &inheriting);
    count_under_lock(&inheriting), join(other);
    SHOW(turn);

    sem_t *semaphore = pages(1, RW, MAP_SHARED);
    sem_init(semaphore, 1, 0);
    pid_t child = IN_CHILD(usleep(5000); sem_post(semaphore));
    SHOW(sem_wait(semaphore) + status_of(child));
}

static void *fork_in_thread(void *unused) {
    return (void *)(long)status_of(
        IN_CHILD(_exit(join(start(lock_and_leave, &lock)) + (gettid() == getpid()))));
}

static void *outlive(void *main_thread) {
    join((pthread_t)main_thread);
    SHOW(own);
    exit(7);
}

int main(void) {
    scheduling();
    blocking();
    futexes();

    char name[16];
    clockid_t clock;
    cpu_set_t cpus;
    mask(SIG_BLOCK, SIGUSR2);
    pthread_t thread = start(await_signal, NULL);
    SHOW(pthread_setname_np(thread, "waiter") | pthread_getname_np(thread, name, sizeof name));
    SHOW_TEXT(name);
    SHOW(pthread_getcpuclockid(thread, &clock) | clock_gettime(clock, &(struct timespec){0}));
    SHOW(pthread_getaffinity_np(thread, sizeof cpus, &cpus));
    SHOW(join(start(fork_in_thread, NULL)));
    status_of(IN_CHILD(kill(getppid(), SIGUSR2)));
    SHOW(join(thread));

    sigset_t set = set_of(SIGUSR2);
    thread = start(read_signal, (void *)(long)signalfd(-1, &set, 0));
    usleep(2000);
    kill(getpid(), SIGUSR2);
    SHOW(join(thread));

    pipe(pair);
    start(read_once, NULL);
    SHOW(setgid(getgid()));
    start(outlive, (void *)pthread_self());
    pthread_exit(NULL);
}
