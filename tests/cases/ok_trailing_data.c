// Data behind a struct: nested and zero-length tails, several arrays in a block, and packed records.
#include "case.h"
struct text {
    short length;
    char letters[2];
};
struct symbol {
    struct symbol *next;
    struct text name;
};
struct table {
    int count;
    double *weights;
    char *labels;
    long keys[0];
};
struct record {
    unsigned short size, count;
    int values[];
};
static struct record primes = {16, 3, {2, 3, 5}};
static struct {
    struct record record;
    int room[4];
} reserved = {{20, 4}, {1, 2, 3, 4}};
OPAQUE struct symbol *intern(const char *name) {
    struct symbol *symbol = calloc(1, sizeof *symbol + strlen(name));
    for (int i = 0; name[i]; i++) symbol->name.letters[symbol->name.length++] = name[i];
    return symbol;
}
OPAQUE struct table *table_new(int count) {
    struct table *table = malloc(sizeof *table + count * (sizeof(long) + sizeof(double) + 1));
    table->count = count;
    table->weights = (double *)&table->keys[count];
    table->labels = (char *)(table->weights + count);
    for (int i = 0; i < count; i++) table->weights[i] = table->keys[i] = table->labels[i] = i;
    return table;
}
OPAQUE int total(const struct record *record) {
    int sum = 0;
    for (int i = 0; i < record->count; i++) sum += record->values[i];
    return sum;
}
OPAQUE struct record *put(struct record *record, int count) {
    *record = (struct record){sizeof *record + count * sizeof(int), count};
    for (int i = 0; i < count; i++) record->values[i] = i;
    return (struct record *)&record->values[count];
}
int main(void) {
    struct symbol *symbol = intern("a_rather_long_identifier");
    struct table *table = table_new(hide(7));
    struct record *log = malloc(48), *end = put(put(put(log, 2), 0), 7), *local = __builtin_alloca(hide(24));
    put(local, 5);
    int sum = total(&primes) + total(&reserved.record) + total(local);
    for (struct record *at = log; at < end; at = (struct record *)((char *)at + at->size)) sum += total(at);
    printf("%s %g %d\n", symbol->name.letters, table->weights[6] + table->labels[6], sum);
    free(log);
    free(table);
    free(symbol);
}
