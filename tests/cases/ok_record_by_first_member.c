// A whole record is read or copied at the address of the array that it begins with.
#include "case.h"
#include <unistd.h>
#define HEADER_LENGTH (4 + 4 + 8)
struct header {
    char magic[4];
    int version;
    long length;
};
struct frame {
    unsigned char to[6], from[6];
    short protocol;
    char body[50];
};
struct entry {
    char name[8];
    struct entry *next;
    int uses;
};
OPAQUE void *copy_bytes(void *name, const void *from, size_t size) { return memcpy(name, from, size); }
OPAQUE void load(struct header *header, FILE *file) {
    rewind(file);
    KEEP(fread(header->magic, hide(sizeof *header), 1, file));
    KEEP(pread(fileno(file), header->magic, hide(HEADER_LENGTH), 0));
    rewind(file);
    KEEP(fread(header->magic, 1, 16, file));
}
OPAQUE void receive(struct frame *frame, const char *wire, size_t length) {
    memcpy(frame->to, wire, length);
    KEEP(frame);
}
OPAQUE void assign(struct entry *to, const struct entry *from, size_t size) {
    memset(to->name, 0, size);
    memcpy(to, from, size);
    memcpy(to->name, from->name, size);
    memcpy(&to->name, from, size);
    memcpy(to, from->name, size);
    copy_bytes(to->name, from, size);
    KEEP(to);
}
int main(void) {
    static const char wire[] = "ABCD\1\0\0\0 and then some forty more bytes of a message";
    struct header header;
    struct frame frame;
    struct entry first = {"first", &first, 3}, *copies = calloc(3, sizeof *copies);
    FILE *file = tmpfile();
    fwrite(wire, 1, sizeof wire, file);
    load(&header, file);
    receive(&frame, wire, 40);
    for (int i = 0; i < 3; i++) assign(&copies[i], &first, sizeof first);
    printf("%d %.5s %d\n", header.version, frame.body, copies[2].uses);
    free(copies);
}
