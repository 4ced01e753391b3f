// An inlined constructor fills a block that is as large as its own class, and placement new rebuilds variables.
#include "case.h"
#include <cstddef>
#include <new>
struct Details {
    double weight;
    long count;
};
OPAQUE long count_of(const Details *details) { return details->count; }
struct Handle {
    void *details;
    long uses;
    explicit Handle(long count) : details(new Details{1.5, count}), uses(0) {}
};
struct State {
    virtual long step() = 0;
};
struct Idle : State {
    long ticks = 2;
    OPAQUE long step() override;
};
struct Busy : State {
    double load = 1;
    OPAQUE long step() override { return (long)load; }
};
long Idle::step() {
    long result = ticks;
    this->~Idle();
    new (this) Busy;
    return result;
}
OPAQUE long step_twice(State *state) {
    long first = state->step();
    return first + static_cast<State *>(launder(state))->step();
}
int main() {
    Handle handle(hide(3));
    KEEP(&handle);
    printf("%ld\n", count_of(static_cast<Details *>(handle.details)));
    delete static_cast<Details *>(handle.details);

    Idle local;
    static Idle global;
    printf("%ld\n", step_twice(&local) + step_twice(&global));

    struct {
        int kind;
        std::max_align_t room;
    } any;
    Details details = {2, 4};
    memcpy(&any.room, &details, sizeof details);
    printf("%ld\n", count_of(reinterpret_cast<Details *>(&any.room)));
}
