#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

__thread int identity;
volatile int released, started;
volatile long spins;
int channel[2];

int twice(int n) { return 2 * n; }
static void checkpoint(int number) {}

static void *spin(void *unused) {
    identity = 2;
    while (!released) spins++;
    return NULL;
}

static void *receive(void *unused) {
    char letter = '?';
    identity = 3;
    started = 1;
    long count = read(channel[0], &letter, 1);
    printf("read %ld %c\n", count, letter);
    return NULL;
}

static void *visit(void *unused) {
    for (int i = 0; i < 10; i++) checkpoint(i);
    return NULL;
}

int main(void) {
    pthread_t spinner, receiver, visitors[3];
    identity = 1;
    pipe(channel);
    pthread_create(&spinner, NULL, spin, NULL);
    pthread_setname_np(spinner, "a<b&\"\033");
    while (!spins) {} /* stepped over */
    pthread_create(&receiver, NULL, receive, NULL);
    pthread_setname_np(receiver, "receiver");
    while (!started) usleep(1000);
    usleep(30000);
    puts("interrupt me"), fflush(stdout);
    pthread_join(spinner, NULL);
    write(channel[1], "x", 1);
    pthread_join(receiver, NULL);
    for (int i = 0; i < 3; i++) pthread_create(&visitors[i], NULL, visit, NULL);
    for (int i = 0; i < 3; i++) pthread_join(visitors[i], NULL);
    puts("interrupt me"), fflush(stdout);
    pause();
}
