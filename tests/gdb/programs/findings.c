#include <stdlib.h>
#include <string.h>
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

int main(void) {
    char label[12] = "label";
    struct account *account = malloc(sizeof *account);
    account->balance = 100;
    fill(account, 9);
    char *text = malloc(4);
    text[4] = 'x'; /* stepped into */
    strcpy(text, label);
    write(-1, text, 9);
    lose();
    free(account);
    free(account);
    free(text);
    return 0;
}
