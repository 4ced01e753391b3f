// A view of a whole struct may start where an array member does, and run on past it.
#include "case.h"
struct record {
    uint32_t sum;
    char data[12];
    int id;
    short levels[4];
    char tag[8];
    int end;
};
static struct record kept;

OPAQUE unsigned add_up(const unsigned char *data, long count) {
    unsigned sum = 0;
    for (long i = 0; i < count; i++) sum = sum * 3 + data[i];
    return sum;
}
OPAQUE void scramble_piece(unsigned char *piece, long count) {
    while (count--) *piece++ ^= 0x5a;
}
OPAQUE void scramble(void *object, long size) {
    unsigned char *bytes = object;
    scramble_piece(bytes + 4, size - 4);
    KEEP(bytes);
}
OPAQUE unsigned by_cursor(struct record *record, long size) {
    unsigned sum = 0;
    char *cursor = (char *)record;
    char *end = cursor + size;
    cursor += offsetof(struct record, data);
    while (cursor < end) sum += *cursor++;
    return sum;
}
OPAQUE unsigned by_index(struct record *record, long size) {
    unsigned sum = record->data[0];
    for (long i = 4; i < size; i++) sum += ((unsigned char *)record)[i];
    return sum;
}
OPAQUE void as_words(struct record *record, long size) {
    uint16_t *words = (uint16_t *)record + 10;
    for (long i = 0; i < (size - 20) / 2; i++) words[i] = (uint16_t)(i * i);
}
OPAQUE unsigned of_local(long size) {
    struct record local;
    memset(&local, 1, sizeof local);
    KEEP(&local);
    unsigned char *bytes = (unsigned char *)&local + 4;
    unsigned sum = 0;
    for (long i = 0; i < size - 4; i++) sum = sum * 3 + bytes[i];
    return sum;
}
int main(void) {
    long size = hide(sizeof(struct record));
    struct record *record = calloc(1, sizeof *record);
    record->id = 3;
    strcpy(record->data, "abc");
    printf("%u\n", add_up((unsigned char *)record + sizeof record->sum, size - 4));
    printf("%u\n", add_up((const unsigned char *)(&record->sum + 1), size - 4));
    printf("%u %u %u\n", by_cursor(record, size), by_index(record, size), of_local(size));
    memcpy((char *)&kept + 4, (char *)record + 4, size - 9);
    scramble(&kept, size);
    as_words(record, size);
    printf("%u\n", add_up((unsigned char *)record->data, hide(sizeof record->data + sizeof record->id)));
    memset(kept.data, 0, size - offsetof(struct record, data));
    printf("%u\n", add_up((unsigned char *)&record->data, (char *)&record->end - (char *)&record->data));
    printf("%d\n", memcmp((char *)record + 4, (char *)&kept + 4, size - 4) != 0);
    free(record);
}
