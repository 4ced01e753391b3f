/* Each line that ends in "finds:" uses a value that was never set. The words after it are in the message. */
#include "../../cases/case.h"
#include <alloca.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#define DECIDE(condition) do { if (condition) KEEP(hide(1)); } while (0)

struct point { int x, y; };
struct shape { char tag; struct point corners[2]; double area; };
struct mode { unsigned readable : 1, writable : 1, count : 6; };
static int sink;

OPAQUE void scalar(void) {
    int total, others[4];
    KEEP(&total); KEEP(others);
    DECIDE(total > 3); // finds: the variable total of scalar was never set, and decides a branch
}

OPAQUE void element(void) {
    short row[40];
    for (int i = 0; i < 39; i++) row[i] = i;
    KEEP(row);
    DECIDE(row[38] == 7);
    DECIDE(row[39] == 7); // finds: row[39], in the variable row of element,
}

OPAQUE void large_frame(void) {
    char text[70000];
    KEEP(text);
    DECIDE(text[3]); // finds: text[3]
}

OPAQUE void fill_frame(void) {
    volatile int used[64];
    for (int i = 0; i < 64; i++) used[i] = i;
}

OPAQUE int leaf(void) {
    volatile int stale[4];
    if (stale[1] == 5) stale[0] = 1; // finds: of leaf
    return 0;
}

OPAQUE void dynamic_frames(long count) {
    int lengths[count];
    KEEP(lengths);
    DECIDE(lengths[count - 1]); // finds: decides a branch
    char *room = launder(alloca(count));
    DECIDE(room[2]); // finds: dynamic_frames
}

OPAQUE struct point half_a_point(void) {
    struct point made;
    made.x = 1;
    KEEP(&made);
    return made;
}

OPAQUE void store_y(struct point given, int *to) { *to = given.y + 1; }

OPAQUE void carried(void) {
    static int kept;
    struct point got = half_a_point();
    DECIDE(got.x);
    store_y(got, &kept);
    fill_frame();
    DECIDE(kept); // finds: point.y, in the variable made of half_a_point,
}

OPAQUE void copied(void) {
    struct shape *first = malloc(sizeof *first), second;
    first->tag = 1, first->corners[0].x = first->corners[0].y = first->corners[1].x = 2;
    memcpy(&second, first, hide(sizeof second));
    free(first);
    DECIDE(second.corners[1].x);
    DECIDE(second.corners[1].y); // finds: shape.corners[1].y, in a heap block of 32 bytes,
    DECIDE(second.area * 2 > 1); // finds: shape.area
}

OPAQUE void bit_field(void) {
    struct mode mode;
    long beside = 0; // for a frame of one word, clang would only push a register
    KEEP(&beside);
    KEEP(&mode);
    mode.readable = 1, mode.count = 3;
    KEEP(&mode);
    DECIDE(mode.readable && mode.count);
    KEEP(&mode);
    DECIDE(mode.writable); // finds: mode.writable
}

OPAQUE void extended(void) {
    long double amount;
    KEEP(&amount);
    DECIDE(amount + 1 > 2); // finds: was never set
}

OPAQUE void summed(void) {
    int *values = malloc(64 * sizeof *values), sum = 0;
    for (int i = 0; i < 64; i++)
        if (i != 41) values[i] = i;
    KEEP(values);
    for (int i = 0; i < 64; i++) sum += values[i];
    DECIDE(sum > 100); // finds: byte 164 of a heap block
    free(values);
}

OPAQUE void indexed(void) {
    static volatile char table[256];
    unsigned char index;
    KEEP(&index);
    KEEP(table[index]); // finds: the variable index of indexed was never set, and is used to form an address
}

OPAQUE void grown(void) {
    char *block = calloc(1, 8);
    block = realloc(block, 16);
    DECIDE(block[7]);
    DECIDE(block[8]); // finds: byte 8 of a heap block of 16 bytes
    block = realloc(block, 64 << 20);
    DECIDE(block[7]);
    DECIDE(block[40 << 20]); // finds: byte 41943040 of
    free(block);
}

OPAQUE void library_calls(void) {
    char name[16], other[16] = "ab", output[32];
    size_t size;
    int number;
    name[0] = 'a', name[1] = 'b', name[15] = 0;
    KEEP(name); KEEP(&size); KEEP(&number);
    KEEP(strncmp(name, launder(other), 2) + memcmp(name, launder("ax"), hide(3)));
    KEEP(strlen(name)); // finds: name[2], in the variable name of library_calls, was never set, and is byte 2 of what strlen
    KEEP(memcmp(other, name, hide(8))); // finds: name[2]
    KEEP(strcspn(name, launder("xy"))); // finds: what strcspn reads
    KEEP(memchr(name, 'z', hide(8))); // finds: what memchr reads
    KEEP(snprintf(output, sizeof output, launder("%d"), number)); // finds: the variable number
    free(launder(malloc(size % 64))); // finds: the variable size of library_calls was never set, and is argument 1 of malloc
}

OPAQUE void system_calls(void) {
    struct shape shape;
    struct stat status;
    struct timespec pause;
    struct pollfd watched;
    struct sockaddr_in address;
    char line[32];
    int ends[2], offset;
    KEEP(&shape); KEEP(&pause); KEEP(&watched); KEEP(&address); KEEP(&offset);
    shape.tag = 0, pause.tv_sec = -1, watched.fd = sink, address.sin_family = AF_INET, address.sin_port = 0;
    KEEP(write(sink, &shape, 4)); // finds: the padding at byte 1 of shape
    KEEP(writev(sink, &(struct iovec){&shape.area, 8}, 1)); // finds: shape.area
    KEEP(lseek(sink, offset, SEEK_SET)); // finds: is argument 2 of the system call lseek
    KEEP(nanosleep(&pause, 0)); // finds: timespec.tv_nsec
    KEEP(poll(&watched, 1, 0)); // finds: pollfd.events
    KEEP(bind(-1, (struct sockaddr *)&address, sizeof address)); // finds: sockaddr_in.sin_addr.s_addr
    KEEP(pipe(ends) + write(ends[1], "abc", 3) + read(ends[0], line, sizeof line));
    DECIDE(line[2]);
    DECIDE(line[3]); // finds: line[3]
    KEEP(stat("/no/such/file", &status));
    DECIDE(status.st_size); // finds: stat.st_size
}

OPAQUE void *in_thread(void *shared) {
    DECIDE(((struct point *)shared)->y); // finds: point.y, in the variable lent of threads,
    return 0;
}

OPAQUE void threads(void) {
    struct point lent;
    pthread_t thread;
    lent.x = 0;
    pthread_create(&thread, 0, in_thread, &lent);
    pthread_join(thread, 0);
}

OPAQUE void remapped(void) {
    char unset[24], *pages = mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(pages, launder(unset), hide(8));
    munmap(pages + 4096, 4096);
    pages = mremap(pages, 4096, 1 << 24, MREMAP_MAYMOVE);
    DECIDE(pages[8]);
    DECIDE(pages[7]); // finds: was never set
}

int main(void) {
    sink = open("/dev/null", O_WRONLY);
    scalar(), element(), large_frame();
    fill_frame(), leaf(), fill_frame(), dynamic_frames(hide(9));
    carried(), copied(), bit_field(), extended(), summed(), indexed(), grown();
    library_calls(), system_calls(), threads(), remapped();
}
