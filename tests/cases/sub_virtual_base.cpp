// A method reaches an array through a virtual base, and overruns it.
#include "case.h"
struct Device {
    int registers[4] = {};
    int status = 0;
    virtual ~Device() {}
};
struct Input : virtual Device {
    long received = 0;
};
struct Output : virtual Device {
    long sent = 0;
    OPAQUE void program(int index, int value) {
        sent++;
        registers[index] = value; // expect: subobject-overflow
    }
};
struct Modem : Input, Output {};
int main() {
    Modem *modem = new Modem;
    modem->program(PICK(3, 4), 9600);
    printf("%d\n", modem->status);
    delete modem;
}
