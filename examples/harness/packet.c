/* A packet is a checksum, the length of a name, and the name. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct session {
    int id;
    char user[8];
    int is_admin;
};

int logins;

uint32_t checksum(const uint8_t *data, size_t size) {
    uint32_t sum = 5381;
    while (size--) sum = sum * 33 ^ *data++;
    return sum;
}

void log_in(struct session *session, const uint8_t *name, size_t length) {
    if (length > 12) return; /* should be sizeof session->user */
    for (size_t i = 0; i < length; i++) session->user[i] = name[i];
    logins++;
}

int handle_packet(const uint8_t *data, size_t size) {
    uint32_t expected;
    if (size < 5 || size < 5u + data[4]) return -1;
    memcpy(&expected, data, 4);
    if (checksum(data + 4, size - 4) != expected) return -2;
    struct session session = {0};
    log_in(&session, data + 5, data[4]);
    return session.is_admin;
}
