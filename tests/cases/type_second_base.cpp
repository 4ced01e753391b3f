// An object passes through void *, and comes back as its second base without the adjustment.
#include "case.h"
struct Drawable {
    double x = 1, y = 2;
};
struct Listener {
    long events = 0;
    const char *topic = "click";
};
struct Button : Drawable, Listener {
    OPAQUE Button() {}
};
OPAQUE void notify(void *context) {
    Listener *listener = static_cast<Listener *>(context);
    listener->events++; // expect: type-confusion
}
int main() {
    Button *button = new Button;
    notify(BUG ? static_cast<void *>(button) : static_cast<Listener *>(button));
    printf("%ld\n", button->events);
    delete button;
}
