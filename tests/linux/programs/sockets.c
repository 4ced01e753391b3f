// A threaded server and its clients on loopback, and the calls whose arguments hold further pointers.
#include "show.h"
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

enum { CLIENTS = 6, ROUNDS = 10, LARGE = 1 << 22 };
static struct sockaddr_in address;
static int listener;

static int bound(int kind) {
    int fd = socket(AF_INET, kind, 0);
    address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    SHOW(bind(fd, (struct sockaddr *)&address, sizeof address));
    SHOW(getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address}));
    return fd;
}

static int connected(int kind) {
    int fd = socket(AF_INET, kind, 0);
    return connect(fd, (struct sockaddr *)&address, sizeof address) ? -1 : fd;
}

static void *serve(void *unused) {
    char bytes[1 << 14];
    for (int fd; (fd = accept(listener, NULL, NULL)) >= 0; close(fd)) {
        long total = 0;
        for (ssize_t got; (got = recv(fd, bytes, sizeof bytes, 0)) > 0;) total += got;
        send(fd, &total, sizeof total, 0);
    }
    return NULL;
}

static void *ask(void *index) {
    char *bytes = calloc(1, LARGE);
    long total = 0, answer;
    for (int i = 0; i < ROUNDS; i++) {
        int fd = connected(SOCK_STREAM);
        send(fd, bytes, i ? i + (long)index : LARGE, 0);
        shutdown(fd, SHUT_WR);
        if (recv(fd, &answer, sizeof answer, MSG_WAITALL) == sizeof answer) total += answer;
        close(fd);
    }
    return (void *)total;
}

static void streams(void) {
    pthread_t servers[3], clients[CLIENTS];
    int value = 1;
    listener = bound(SOCK_STREAM);
    SHOW(connected(SOCK_STREAM));
    SHOW(setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &value, sizeof value) | listen(listener, 64));
    SHOW(getsockopt(listener, SOL_SOCKET, SO_TYPE, &value, &(socklen_t){sizeof value}));
    SHOW(value);
    for (int i = 0; i < 3; i++) servers[i] = start(serve, NULL);
    for (long i = 0; i < CLIENTS; i++) clients[i] = start(ask, (void *)i);
    for (int i = 0; i < CLIENTS; i++) SHOW(join(clients[i]));
    shutdown(listener, SHUT_RDWR);
    for (int i = 0; i < 3; i++) join(servers[i]);
}

static void datagrams(void) {
    char text[8] = "";
    struct sockaddr_in sender;
    socklen_t size = sizeof sender;
    int receiver = bound(SOCK_DGRAM), fd = connected(SOCK_DGRAM);
    SHOW(recv(receiver, text, 1, MSG_DONTWAIT));
    setsockopt(receiver, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 1000}, sizeof(struct timeval));
    SHOW(recv(receiver, text, 1, 0));
    setsockopt(receiver, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0}, sizeof(struct timeval));
    struct iovec parts[] = {{"one", 3}, {"second", 6}}, room = {text, 4};
    struct mmsghdr out[] = {{{.msg_iov = parts, .msg_iovlen = 1}}, {{.msg_iov = parts, .msg_iovlen = 2}}};
    SHOW(sendmmsg(fd, out, 2, 0) + out[1].msg_len);
    SHOW(recvfrom(receiver, text, 7, 0, (struct sockaddr *)&sender, &size));
    SHOW_TEXT(inet_ntoa(sender.sin_addr));
    struct mmsghdr in = {{.msg_iov = &room, .msg_iovlen = 1}};
    SHOW(recvmmsg(receiver, &in, 1, 0, NULL));
    SHOW(in.msg_hdr.msg_flags + in.msg_len);
    SHOW_TEXT(text);
}

static void passed_descriptor(void) {
    int sockets[2], ends[2], received;
    union {
        struct cmsghdr header;
        char bytes[CMSG_SPACE(sizeof(int))];
    } control = {{.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
    struct msghdr message = {.msg_iov = &(struct iovec){&(char){0}, 1},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets) | pipe(ends));
    memcpy(CMSG_DATA(&control.header), &ends[0], sizeof(int));
    SHOW(sendmsg(sockets[0], &message, 0));
    SHOW(recvmsg(sockets[1], &message, 0));
    memcpy(&received, CMSG_DATA(&control.header), sizeof(int));
    write(ends[1], "passed", 6), close(ends[1]);
    SHOW(received - ends[1]);
    SHOW_TEXT(read_all(received));
}

int main(void) {
    streams();
    datagrams();
    passed_descriptor();
}
