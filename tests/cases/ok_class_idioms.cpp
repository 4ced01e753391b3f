// Casts that C++ programs make rightly: CRTP, a sentinel base, member pointers, and a class's own allocator.
#include "case.h"
#include <complex>
#include <new>
template <class Derived> struct Counted {
    OPAQUE int twice() { return 2 * static_cast<Derived *>(this)->count; }
};
struct Link {
    Link *next = this;
};
struct Padded {
    long id = 1;
    char grade = 2;
    Padded() {}
};
struct Item : Padded, Link, Counted<Item> {
    int count = 3;
    OPAQUE int add(int more) { return count + more; }
};
// `suffix` lies in the padding at the end of Padded.
struct Tight : Padded {
    char suffix[7] = "suffix";
};
OPAQUE int walk(Link &sentinel, int Item::*member, int (Item::*method)(int)) {
    int sum = 0;
    for (Link *link = sentinel.next; link != &sentinel; link = link->next) {
        Item *item = static_cast<Item *>(link);
        sum += (item->*method)(item->*member) + item->twice();
    }
    return sum;
}
struct Message {
    size_t length;
    static void *operator new(size_t size, const char *text) { return malloc(size + strlen(text) + 1); }
    static void operator delete(void *block) { free(block); }
    OPAQUE explicit Message(const char *from) : length(strlen(from)) { strcpy(text(), from); }
    virtual ~Message() {}
    char *text() { return reinterpret_cast<char *>(this + 1); }
    OPAQUE void release() { delete this; }
};
struct State {
    virtual int step() = 0;
};
struct Running : State {
    float speed = 2;
    int step() override { return speed; }
};
struct Idle : State {
    int waited = 1;
    OPAQUE int step() override { return (new (this) Running)->step(); }
};
OPAQUE double parts(const double *values, int count) {
    return count ? *values + parts(values + 1, count - 1) : 0;
}
int main() {
    Link sentinel;
    Item local, *heap = new Item[2];
    sentinel.next = &local;
    local.next = &heap[1];
    heap[1].next = &sentinel;
    Tight tight;
    Message *message = new ("behind the object") Message("behind the object");
    void *room = malloc(sizeof(Idle));
    static_cast<State *>(launder(new (room) Idle))->step();
    std::complex<double> roots[2] = {{1, 2}, {3, 4}};
    printf("%d %c %s %d %g\n", walk(sentinel, &Item::count, &Item::add), tight.suffix[hide(5)],
           message->text(), static_cast<State *>(launder(room))->step(),
           parts(reinterpret_cast<double *>(roots), 4));
    message->release();
    free(room);
    delete[] heap;
}
