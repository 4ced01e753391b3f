// The sockets API: address casts, a short sockaddr_un, control messages and descriptor sets.
#include "case.h"
#include <arpa/inet.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
OPAQUE void describe(const struct sockaddr *address) {
    char text[INET6_ADDRSTRLEN];
    if (address->sa_family == AF_INET) {
        const struct sockaddr_in *four = (const struct sockaddr_in *)address;
        printf("%s:%d\n", inet_ntop(AF_INET, &four->sin_addr, text, sizeof text), ntohs(four->sin_port));
    } else if (address->sa_family == AF_INET6) {
        const struct sockaddr_in6 *six = (const struct sockaddr_in6 *)address;
        printf("%d %u\n", IN6_IS_ADDR_LOOPBACK(&six->sin6_addr), six->sin6_scope_id);
    } else {
        puts(((const struct sockaddr_un *)address)->sun_path);
    }
}
OPAQUE int pass_descriptor(int ends[2], int descriptor) {
    union {
        struct cmsghdr alignment;
        char bytes[CMSG_SPACE(sizeof(int))];
    } control = {0};
    char byte = 0;
    struct iovec part = {&byte, 1};
    struct msghdr message = {NULL, 0, &part, 1, control.bytes, sizeof control};
    struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    *header = (struct cmsghdr){CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    memcpy(CMSG_DATA(header), &descriptor, sizeof descriptor);
    fd_set readable;
    FD_ZERO(&readable);
    FD_SET(ends[1], &readable);
    if (sendmsg(ends[0], &message, 0) != 1 || select(ends[1] + 1, &readable, NULL, NULL, NULL) != 1) exit(1);
    if (!FD_ISSET(ends[1], &readable) || recvmsg(ends[1], &message, 0) != 1) exit(1);
    return *(int *)CMSG_DATA(CMSG_FIRSTHDR(&message));
}
int main(void) {
    struct sockaddr_storage *any = calloc(1, sizeof *any);
    *(struct sockaddr_in *)any = (struct sockaddr_in){AF_INET, htons(80), {htonl(INADDR_LOOPBACK)}};
    describe((struct sockaddr *)any);
    *(struct sockaddr_in6 *)any =
        (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = in6addr_loopback};
    describe((struct sockaddr *)any);
    struct sockaddr plain = {AF_INET};
    describe(&plain);
    const char *path = "a/path/longer/than/sa_data";
    struct sockaddr_un *local = malloc(offsetof(struct sockaddr_un, sun_path) + hide(strlen(path)) + 1);
    local->sun_family = AF_UNIX;
    strcpy(local->sun_path, path);
    describe((struct sockaddr *)local);
    int ends[2];
    socklen_t size = sizeof *any;
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || getsockname(ends[0], (struct sockaddr *)any, &size))
        return 1;
    printf("%d %d\n", any->ss_family, close(pass_descriptor(ends, 1)));
    free(local);
    free(any);
}
