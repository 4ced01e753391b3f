// A loop with <= overruns an array three structs deep.
#include "case.h"
struct server {
    const char *name;
    struct {
        int enabled;
        struct {
            long delays[5];
            long limit;
        } retry;
    } upstream[2];
    int workers;
};
OPAQUE void back_off(struct server *server, int which, int last) {
    long delay = 100;
    for (int i = 0; i <= last; i++, delay = delay * 3 % 977)
        server->upstream[which].retry.delays[i] = delay; // expect: subobject-overflow
}
int main(void) {
    struct server server = {"edge"};
    back_off(&server, hide(1), PICK(4, 5));
    printf("%ld\n", server.upstream[1].retry.limit);
}
