// A coroutine's variables lie in the array that is its stack. Once it has ended, that holds floats again.
// build: gcc -O0
#include "../cases/case.h"
#include <ucontext.h>
struct point {
    double x, y;
};
OPAQUE double across(const struct point *point) {
    return point->y; // expect: type-confusion
}
static void work(void) {
    struct point point = {1, 3};
    printf("%g\n", across(&point));
}
int main(void) {
    static float stack[16384];
    ucontext_t caller, context;
    getcontext(&context);
    context.uc_stack = (stack_t){stack, 0, sizeof stack};
    context.uc_link = &caller;
    makecontext(&context, work, 0);
    swapcontext(&caller, &context);
    if (BUG) across((struct point *)stack);
}
