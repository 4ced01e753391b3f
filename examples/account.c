/* An index runs from one member into the next. It never leaves the heap block, so neither
 * Memcheck nor AddressSanitizer sees it.
 *
 *     gcc -g examples/account.c -o account
 *     effsan-run ./account              a subobject-overflow
 *     effsan-run ./account 12345678     clean
 */
#include <stdio.h>
#include <stdlib.h>

struct account {
    int number[8];
    float balance;
};

static void set_number(struct account *account, const char *digits) {
    for (int i = 0; digits[i] != '\0'; i++)
        account->number[i] = digits[i] - '0';
}

int main(int argc, char **argv) {
    struct account *account = malloc(sizeof *account);
    account->balance = 100;
    set_number(account, argc > 1 ? argv[1] : "123456789");
    printf("balance: %.2f\n", account->balance);
    free(account);
    return 0;
}
