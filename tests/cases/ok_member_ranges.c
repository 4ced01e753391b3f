// One mem* or stdio call covers a run of members on purpose.
#include "case.h"
struct session {
    char magic[4];
    int id;
    long first_counter, retries, bytes;
    short window[4];
    double last_counter;
    char name[8];
    struct session *next;
};
#define FROM(member) offsetof(struct session, member)
OPAQUE void reset_counters(struct session *session) {
    memset(&session->first_counter, 0, hide(FROM(name) - FROM(first_counter)));
}
OPAQUE void clear_tail(struct session *session) {
    memset((char *)session + FROM(retries), 0, hide(sizeof *session - FROM(retries)));
}
OPAQUE void inherit(struct session *to, const struct session *from) {
    memcpy(&to->id, &from->id, (const char *)&from->name - (const char *)&from->id);
    memcpy(to, from, hide(FROM(first_counter)));
}
OPAQUE int same_counters(const struct session *a, const struct session *b) {
    return !memcmp(&a->first_counter, &b->first_counter, hide(3 * sizeof(long)));
}
OPAQUE void close_gap(struct session *all, int index, int count) {
    memmove(&all[index], &all[index + 1], (count - index - 1) * sizeof *all);
}
OPAQUE void save_and_load(struct session *session) {
    FILE *file = tmpfile();
    fwrite(session->magic, hide(FROM(next)), 1, file);
    rewind(file);
    if (fread(session, 1, hide(FROM(next)), file) != FROM(next)) exit(1);
    fclose(file);
}
int main(void) {
    struct session local = {"SES", 7, 1, 2, 3, {4}, 5, "local"}, *many = calloc(3, sizeof *many);
    inherit(&many[2], &local);
    close_gap(many, 0, 3);
    int before = same_counters(&many[1], &local);
    reset_counters(&local);
    clear_tail(&many[2]);
    save_and_load(&many[1]);
    printf("%d %d %s %d\n", before, same_counters(&many[1], &local), local.name, many[1].id);
    free(many);
}
