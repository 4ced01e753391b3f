/* One bug of each kind. None changes the output. */
#include <stdio.h>
#include <stdlib.h>

struct account { int number[8]; float balance; };
struct reading { double value; };
struct message { int type; int length; };
struct request { int type; float weight; };

int table[4];

__attribute__((noinline)) double value_of(struct reading *reading) {
    return reading->value; // type-confusion
}

__attribute__((noinline)) int type_of(struct request *request) {
    return request->type; /* type-abuse */
}

__attribute__((noinline)) int digit_of(struct account *account, int index) {
    return account->number[index]; // subobject-overflow
}

int main(int argc, char **argv) {
    struct account *account = calloc(1, sizeof *account);
    struct message *message = calloc(1, sizeof *message);
    volatile int *numbers = malloc(4 * sizeof *numbers), sink;
    account->balance = message->length = message->type = argc;
    sink = value_of((struct reading *)account) > 1;
    sink = type_of((struct request *)message);
    sink = digit_of(account, 7 + argc);
    sink = table[3 + argc]; // out-of-bounds
    sink = numbers[3 + argc]; // out-of-bounds
    free((void *)numbers);
    sink = numbers[1]; // use-after-free
    puts("done");
}
