#include <stdlib.h>

struct account {
    int number[8];
    float balance;
};

int use_account(int digit, int frees_first) {
    struct account *account = calloc(1, sizeof *account);
    account->number[digit] = 1;
    if (frees_first) free(account);
    int first = account->number[0];
    if (!frees_first) free(account);
    return first;
}
