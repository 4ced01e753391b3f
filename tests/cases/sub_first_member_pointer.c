// The struct's size is given for the member's, and the input becomes a pointer.
#include "case.h"
#include <fcntl.h>
#include <unistd.h>
struct request {
    char path[16];
    void (*done)(void);
};
int main(void) {
    struct request *request = calloc(1, sizeof *request);
    size_t size = PICK(sizeof request->path, sizeof *request);
    int input = open("/dev/zero", O_RDONLY);
    KEEP(request->done);
    KEEP(read(input, request->path, size)); // expect: subobject-overflow
    free(request);
}
