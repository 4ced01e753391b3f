// A worker's share of an array on the main thread's stack is rounded up.
#include "case.h"
#include <pthread.h>
struct share {
    const int *values;
    long first, count, sum;
};
static void *add(void *argument) {
    struct share *share = argument;
    for (long i = share->first; i < share->first + share->count; i++)
        share->sum = share->sum * 3 + share->values[i]; // expect: out-of-bounds
    return NULL;
}
int main(void) {
    int values[10] = {1, 2, 3};
    struct share shares[3] = {{values, 0, 4}, {values, 4, 4}, {values, 8, PICK(2, 4)}};
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, add, &shares[i]);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    printf("%ld\n", shares[0].sum + shares[2].sum);
}
