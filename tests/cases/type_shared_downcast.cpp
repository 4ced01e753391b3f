// The object lies inside make_shared's control block.
#include "case.h"
#include <memory>
struct Event {
    virtual ~Event() {}
};
struct Click : Event {
    double x = 1;
};
struct Key : Event {
    long code = 2;
};
OPAQUE double across(const Click *click) {
    return click->x; // expect: type-confusion
}
OPAQUE std::shared_ptr<Event> next(bool is_key) {
    if (is_key) return std::make_shared<Key>();
    return std::make_shared<Click>();
}
int main() { printf("%g\n", across(std::static_pointer_cast<Click>(next(BUG)).get())); }
