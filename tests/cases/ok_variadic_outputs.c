// Each branch takes a pointer of another type into one register, which gcc may say is one variable's throughout.
#include "case.h"
#include <stdarg.h>
OPAQUE long next(void *into, long size) {
    memset(into, 0, size);
    return size;
}
OPAQUE long unpack(const char *format, ...) {
    va_list list;
    int *whole;
    float *part;
    double *exact;
    unsigned char *bytes;
    long total = 0, wide = 0;
    va_start(list, format);
    while (*format) {
        switch (*format++) {
        case 'i':
            whole = va_arg(list, int *);
            *whole = 0;
            bytes = (unsigned char *)whole;
            total += next(bytes, sizeof *whole);
            *whole = __builtin_bswap32(*whole);
            break;
        case 'j':
            whole = va_arg(list, int *);
            *whole = 0;
            total += next(&wide, 3);
            *whole = wide >> 8;
            break;
        case 'f':
            part = va_arg(list, float *);
            *part = 0;
            total += next(part, sizeof *part);
            *part += 1;
            break;
        case 'd':
            exact = va_arg(list, double *);
            *exact = 0;
            total += next(exact, sizeof *exact);
            *exact += 2;
            break;
        }
    }
    va_end(list);
    return total;
}
int main(void) {
    int whole;
    float part;
    double exact;
    long total = unpack("ijfd", &whole, &whole, &part, &exact);
    printf("%ld %d %g %g\n", total, whole, part, exact);
}
