// In a global table of structs, one entry's array overruns into the next entry.
#include "case.h"
struct port {
    int number;
    unsigned short errors[6];
    int speed;
} ports[8];
OPAQUE void count_error(int port, int code) {
    ports[port].errors[code]++; // expect: subobject-overflow
}
int main(void) {
    count_error(hide(2), PICK(5, 8));
    printf("%d\n", ports[3].number);
}
