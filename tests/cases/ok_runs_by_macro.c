// A run of members that starts at an array is cleared or copied, with a length that says so.
#include "case.h"
#include <strings.h>
struct session {
    int id, owner;
    char name[6];
    double started;
    int counts[3];
    int last, kept;
};
#define CLEAR_FROM(p, member) memset(&(p)->member, 0, hide(sizeof *(p)-offsetof(__typeof__(*(p)), member)))
#define RANGE(from, to) hide(offsetof(struct session, to) - offsetof(struct session, from))
#define first_cleared name
OPAQUE void reset(struct session *s, const struct session *other, long skipped) {
    CLEAR_FROM(s, name);
    KEEP(s);
    bzero(&s->first_cleared, RANGE(first_cleared, kept));
    KEEP(s);
    memcpy(s->counts, other->counts, RANGE(counts, kept));
    KEEP(s);
    memset(s->name, 0, hide((char *)(s + 1) - s->name));
    KEEP(s);
    memset(s->name, 0, sizeof *s - skipped);
    printf("%d\n", memcmp(&s->name, &other->name, RANGE(name, last)));
}
int main(void) {
    static struct session one, other;
    reset(&one, &other, hide(offsetof(struct session, name)));
}
