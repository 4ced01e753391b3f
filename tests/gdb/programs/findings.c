#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

struct account {
    int number[8];
    float balance;
};

struct account savings;

static void fill(struct account *account, int count) {
    for (int i = 0; i < count; i++) account->number[i] = i + 1;
}

static void lose(void) { memset(malloc(77), 0, 77); }

static void *spin(void *unused) {
    for (;;) {}
}

int main(void) {
    pthread_t bystander;
    pthread_create(&bystander, NULL, spin, NULL);
    char label[12] = "label";
    struct account *account = malloc(sizeof *account);
    account->balance = 100;
    fill(account, 9);
    char *text = malloc(4);
    text[4] = 'x'; /* stepped into */
    strcpy(text, label);
    write(-1, text, 9);
    int ends[2];
    pipe(ends);
    write(ends[1], "piped", 5);
    if (syscall(SYS_read, ends[0], text, 5) != 5) return 1;
    lose();
    free(account);
    free(account);
    free(text);
    return 0;
}
