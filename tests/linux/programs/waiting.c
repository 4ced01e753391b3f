// poll, select, epoll, clocks and timers: first in one thread, then beside another, which takes other paths.
#include "show.h"
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>

static sem_t fired;
static const struct itimerspec soon = {.it_value = {0, 2000000}};

static long microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}
#define LASTS(least, call)                                                                                   \
    ({                                                                                                       \
        long began_ = microseconds();                                                                        \
        SHOW(call);                                                                                          \
        SHOW(microseconds() - began_ >= least);                                                              \
    })

static void readiness(void) {
    int timer = timerfd_create(CLOCK_MONOTONIC, 0), event = eventfd(0, 0), epoll = epoll_create1(0);
    struct pollfd polled[] = {{timer, POLLIN}, {-1, POLLIN}, {event, POLLIN}};
    struct epoll_event events[4];
    struct timeval limit = {0, 2000};
    uint64_t count;
    fd_set set;
    SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, timer, &(struct epoll_event){EPOLLIN, {.u64 = 1ul << 40}}));
    SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, event, &(struct epoll_event){EPOLLIN | EPOLLET, {.u64 = 2}}));
    FD_ZERO(&set);
    FD_SET(timer, &set);
    LASTS(2000, poll(polled, 3, 2));
    LASTS(2000, epoll_wait(epoll, events, 4, 2));
    LASTS(2000, select(timer + 1, &set, NULL, NULL, &limit));
    SHOW(FD_ISSET(timer, &set) + limit.tv_usec);

    timerfd_settime(timer, 0, &soon, NULL);
    SHOW(poll(polled, 3, -1));
    SHOW(polled[0].revents);
    timerfd_settime(timer, 0, &soon, NULL);
    FD_SET(timer, &set);
    FD_SET(event, &set);
    SHOW(select(FD_SETSIZE, &set, NULL, NULL, NULL));
    SHOW(FD_ISSET(timer, &set) - FD_ISSET(event, &set));
    timerfd_settime(timer, 0, &soon, NULL);
    SHOW(epoll_wait(epoll, events, 4, -1));
    SHOW(events[0].data.u64);
    eventfd_write(event, 3);
    SHOW(epoll_wait(epoll, events, 4, 0));
    SHOW(epoll_wait(epoll, events, 4, 0));
    SHOW(read(timer, &count, 8) | read(event, &count, 8));
    SHOW(count);

    sigset_t none, after;
    sigemptyset(&none);
    handle(SIGUSR1, do_nothing, SA_RESTART);
    mask(SIG_BLOCK, SIGUSR1);
    SHOW((raise(SIGUSR1), ppoll(polled, 3, NULL, &none)));
    SHOW((raise(SIGUSR1), pselect(0, NULL, NULL, NULL, &(struct timespec){0}, &none)));
    SHOW((status_of(IN_CHILD(kill(getppid(), SIGUSR1))), epoll_pwait(epoll, events, 4, -1, &none)));
    SHOW(sigprocmask(SIG_BLOCK, NULL, &after) + sigismember(&after, SIGUSR1));
}

static void post(union sigval value) { sem_post(value.sival_ptr); }

static void timers(void) {
    timer_t timer;
    siginfo_t info;
    struct timespec now;
    LASTS(3000, usleep(3000));
    clock_gettime(CLOCK_REALTIME, &now);
    SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &now, NULL));
    SHOW(labs(time(NULL) - now.tv_sec) < 100);
    SHOW(nanosleep(&(struct timespec){0, -1}, NULL));
    SHOW(alarm(1000));
    SHOW(alarm(0) > 900);

    sigset_t set = set_of(SIGRTMIN);
    mask(SIG_BLOCK, SIGRTMIN);
    struct sigevent by_signal = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value = {77}};
    SHOW(timer_create(CLOCK_MONOTONIC, &by_signal, &timer) || timer_settime(timer, 0, &soon, NULL));
    SHOW(sigwaitinfo(&set, &info));
    SHOW(info.si_value.sival_int + info.si_code);

    struct signalfd_siginfo record;
    int fd = signalfd(-1, &set, 0);
    timer_settime(timer, 0, &soon, NULL);
    SHOW(read(fd, &record, sizeof record) + record.ssi_int);
    sigqueue(getpid(), SIGRTMIN, (union sigval){5});
    SHOW(read(fd, &record, sizeof record) + record.ssi_int);
    SHOW(timer_delete(timer));
}

int main(void) {
    readiness();
    timers();

    timer_t timer;
    struct sigevent by_thread = {
        .sigev_notify = SIGEV_THREAD, .sigev_notify_function = post, .sigev_value.sival_ptr = &fired};
    sem_init(&fired, 0, 0);
    SHOW(timer_create(CLOCK_REALTIME, &by_thread, &timer) || timer_settime(timer, 0, &soon, NULL));
    SHOW(sem_wait(&fired));
    readiness();
    timers();
}
