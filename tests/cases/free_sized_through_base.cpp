// Sized delete is given the size of a base class, as when that has no virtual destructor.
#include "case.h"
#include <new>
void operator delete(void *, std::size_t) noexcept; // older clang does not declare it
struct Event {
    int code = 1;
};
struct KeyEvent : Event {
    long keys[6] = {};
};
OPAQUE void dispose(void *event, std::size_t size) {
    operator delete(event, size); // expect: mismatched-free|type-confusion
    KEEP(0);
}
int main() { dispose(new KeyEvent, PICK(sizeof(KeyEvent), sizeof(Event))); }
