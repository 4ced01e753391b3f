// uthash, utlist, utarray and utstring: many small allocations, linked through embedded handles.
#include "driver.h"
#include <utarray.h>
#include <uthash.h>
#include <utlist.h>
#include <utstring.h>

enum { OPERATIONS = 4000, ACCOUNTS = 1500, RECENT = 4, BRANCHES = 12 };

struct payment {
    long amount;
    struct payment *prev, *next;
};

struct account {
    int id;
    int recent[SHRINKABLE(RECENT)]; // mutant: subobject-overflow
    int payment_count;
    char *name;
    struct payment *payments;
    UT_hash_handle hh, by_name;
};

static struct account *accounts, *names;
static long branch_totals[SHRINKABLE(BRANCHES)]; // mutant: out-of-bounds

static struct account *open_account(int id) {
    char name[24];
    int length = snprintf(name, sizeof name, "customer-%d", id);
    struct account *account = calloc(1, sizeof *account);
    account->id = id;
    account->name = malloc(SHRINKABLE(length + 1)); // mutant: out-of-bounds
    strcpy(account->name, name);
    HASH_ADD_INT(accounts, id, account);
    HASH_ADD_KEYPTR(by_name, names, account->name, length, account);
    return account;
}

static void close_account(struct account *account) {
    struct payment *payment, *following;
    DL_FOREACH_SAFE(account->payments, payment, following) {
        DL_DELETE(account->payments, payment);
        free(payment);
    }
    HASH_DEL(accounts, account);
    HASH_DELETE(by_name, names, account);
    free(account->name);
    free(account);
}

static void pay(struct account *account, int amount) {
    struct payment *payment = malloc(SHRINKABLE(sizeof *payment)); // mutant: out-of-bounds
    payment->amount = amount;
    DL_APPEND(account->payments, payment);
    account->recent[amount % RECENT] = amount;
    account->payment_count++;
    branch_totals[account->id % BRANCHES] += amount;
}

static int by_amount(const struct payment *a, const struct payment *b) { return a->amount - b->amount; }
static int by_id(const struct account *a, const struct account *b) { return a->id - b->id; }
static int by_text(const void *a, const void *b) { return strcmp(*(char *const *)a, *(char *const *)b); }

static void write_statement(void) {
    UT_array *busy;
    UT_string *text;
    utarray_new(busy, &ut_str_icd);
    utstring_new(text);
    HASH_SORT(accounts, by_id);
    for (struct account *account = accounts; account; account = account->hh.next) {
        DL_SORT(account->payments, by_amount);
        if (account->payment_count > 2) utarray_push_back(busy, &account->name);
    }
    utarray_sort(busy, by_text);
    utarray_erase(busy, 1, 3);
    for (char **name = NULL; (name = (char **)utarray_next(busy, name));) {
        struct account *account;
        HASH_FIND(by_name, names, *name, strlen(*name), account);
        utstring_printf(text, "%s %ld %d\n", *name, account->payments->amount, account->recent[0]);
    }
    mix_bytes(utstring_body(text), utstring_len(text));
    utstring_free(text);
    utarray_free(busy);
}

int main(int argc, char **argv) {
    for (long round = size_argument(argc, argv); round > 0; round--) {
        struct account *account, *following;
        for (int i = 0; i < OPERATIONS; i++) {
            int id = random_below(ACCOUNTS);
            HASH_FIND_INT(accounts, &id, account);
            if (account && i % 5 == 0)
                close_account(account);
            else
                pay(account ? account : open_account(id), random_below(10000));
        }
        write_statement();
        HASH_ITER(hh, accounts, account, following) { close_account(account); }
    }
    mix_bytes(branch_totals, sizeof branch_totals);
    print_digest("accounts");
}
