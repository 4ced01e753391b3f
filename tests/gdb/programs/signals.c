#include <signal.h>
#include <stdio.h>

volatile int handled[65];

static void note(int number) { handled[number]++; }
int twice(int n) { return 2 * n; }

int main(void) {
    int numbers[] = {SIGUSR1, SIGUSR2, SIGALRM, SIGPWR, 40};
    for (int i = 0; i < 5; i++) signal(numbers[i], note);
    raise(SIGUSR1);
    raise(SIGUSR1);
    raise(SIGALRM);
    raise(40);
    raise(SIGPWR);
    for (int i = 0; i < 5; i++) printf("%d ", handled[numbers[i]]);
    fflush(stdout);
    int *volatile nowhere = (int *)0x18;
    return *nowhere;
}
