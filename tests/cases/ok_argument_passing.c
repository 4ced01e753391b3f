// Memory that no variable names: variadic areas, structs by value, compound literals and return slots.
#include "case.h"
#include <stdarg.h>
struct small {
    int count;
    float weight;
};
struct large {
    long cells[6];
    char tag[5];
};
OPAQUE double take(const char *types, va_list *arguments) {
    double sum = 0;
    for (; *types; types++) {
        if (*types == 'i') sum += va_arg(*arguments, int);
        if (*types == 'd') sum += va_arg(*arguments, double);
        if (*types == 'e') sum += va_arg(*arguments, long double);
        if (*types == 's') sum += va_arg(*arguments, struct small).weight;
        if (*types == 'l') sum += va_arg(*arguments, struct large).cells[hide(5)];
        if (*types == 'p') ++*va_arg(*arguments, short *);
    }
    return sum;
}
OPAQUE double take_twice(const char *types, ...) {
    va_list first, second;
    va_start(first, types);
    va_copy(second, first);
    double sum = take(types, &first) + take(types, &second);
    va_end(second);
    va_end(first);
    return sum;
}
OPAQUE void say(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char text[vsnprintf(NULL, 0, format, arguments) + 1];
    va_end(arguments);
    va_start(arguments, format);
    vsprintf(text, format, arguments);
    va_end(arguments);
    puts(text);
}
OPAQUE long total(const long *cells, int count) { return count ? *cells + total(cells + 1, count - 1) : 0; }
OPAQUE struct large doubled(struct large value) {
    for (int i = 0; i < hide(6); i++) value.cells[i] += total(value.cells, i + 1);
    return value;
}
OPAQUE long forward(int a, int b, int c, int d, int e, int f, long on_stack, struct large value) {
    return a + b + c + d + e + f + total(&on_stack, 1) + total(value.cells, 6);
}
int main(void) {
    struct large large = {{1, 2, 3, 4, 5, 6}, "tag"};
    short visits = 0;
    double sum = take_twice("iiiiiidddddddddeslp", 1, 2, 3, 4, 5, 6, 1., 2., 3., 4., 5., 6., 7., 8., 9.,
                            10.0L, (struct small){1, 2}, large, &visits);
    say("%2$s %1$g %3$d", sum, doubled(doubled(large)).tag, visits);
    say("%ld %ld", total((long[]){1, 2, 3, 4}, 4), forward(1, 2, 3, 4, 5, 6, 7, doubled(large)));
}
