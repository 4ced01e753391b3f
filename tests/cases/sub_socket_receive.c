// A datagram longer than the payload member is received into it.
#include "case.h"
#include <sys/socket.h>
struct message {
    long length;
    char payload[32];
    struct message *next;
    long spare[3];
};
OPAQUE void receive(int socket, struct message *message, size_t most) {
    message->next = NULL;
    message->length = recv(socket, message->payload, most, 0); // expect: subobject-overflow
}
int main(void) {
    int ends[2];
    char datagram[40] = "ping";
    if (socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) || send(ends[0], datagram, sizeof datagram, 0) < 0) return 1;
    struct message *message = malloc(sizeof *message);
    receive(ends[1], message, PICK(32, 40));
    printf("%ld %s\n", message->length, message->payload);
    free(message);
}
