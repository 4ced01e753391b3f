// One of writev's parts is longer than its block.
#include "case.h"
#include <fcntl.h>
#include <sys/uio.h>
int main(void) {
    char *body = strdup("twelve bytes");
    struct iovec parts[] = {{"head", 4}, {body, PICK(12, 20)}, {"\n", 1}};
    long written = writev(open("/dev/null", O_WRONLY), parts, 3); // expect: out-of-bounds
    printf("%ld\n", written);
    free(body);
}
