#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

__thread long program_local = 7;
int watched;

static int square(int n) {
    int result = n * n;
    return result;
}

static double half(double x) { return x / 2; }
static long double wide_half(long double x) { return x / 2; }
static size_t length(const char *text) { return strlen(text); }

int main(int argc, char **argv) {
    int total = square(3);
    total += square(4);
    double ratio = half(5);
    long double wide = wide_half(7);
    for (int i = 0; i < 100000; i++)
        if (i == 99999) watched = i;
    int (*triple)(int) = dlsym(dlopen(argv[1], RTLD_NOW), "triple");
    errno = ERANGE;
    total = triple(total);
    printf("%d %g %Lg %zu\n", total, ratio, wide, length("abc"));
    return 3;
}
