/* libm and the floating-point environment, bit for bit. */
#define _GNU_SOURCE
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <xmmintrin.h>

static volatile long double inputs[] = {0,       -0.0,     0.1L,    0.5,     -1,   1 + LDBL_EPSILON, 2.5,
                                        -7.25e3, 3.14159L, 1e22,    1e-310L, 1e-4940L, DBL_MAX, INFINITY, NAN};
static const int roundings[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};

#define SHOW(expression)                                                                                     \
    do {                                                                                                     \
        feclearexcept(FE_ALL_EXCEPT);                                                                        \
        volatile __typeof__(expression) result = expression;                                                 \
        int raised = fetestexcept(FE_ALL_EXCEPT);                                                            \
        printf(#expression " %La %x\n", (long double)result, raised);                                        \
    } while (0)
#define UNARY(name) SHOW(name##f(x)); SHOW(name(x)); SHOW(name##l(x))
#define BINARY(name) SHOW(name##f(x, y)); SHOW(name(x, y)); SHOW(name##l(x, y))

static void compute(long double x, long double y) {
    UNARY(sin); UNARY(cos); UNARY(tan); UNARY(asin); UNARY(atan); UNARY(exp); UNARY(expm1); UNARY(log); UNARY(log1p);
    UNARY(sqrt); UNARY(cbrt); UNARY(tanh); UNARY(tgamma); UNARY(rint); UNARY(floor); UNARY(lrint);
    BINARY(pow); BINARY(atan2); BINARY(fmod); BINARY(remainder); BINARY(hypot); BINARY(fmax);
    SHOW(x / y); SHOW((double)x * (double)y); SHOW((float)x + (float)y); SHOW(x < y); SHOW((unsigned long)x);
    SHOW(fma(x, y, x)); SHOW(strtod("0.3", NULL));
}

static sigjmp_buf recovery;
static void report(int number, siginfo_t *info, void *context) {
    printf("trap %d, rounding in the handler %d\n", info->si_code, fegetround());
    siglongjmp(recovery, 1);
}

static void *keep_rounding(void *mode) {
    fesetround(*(int *)mode);
    volatile double sum = 0;
    volatile long double wide = 0;
    for (int i = 1; i < 200000; i++) {
        sum += 1.0 / i, wide += 1.0L / i;
        if (i % 50000 == 0) sched_yield();
    }
    char *text;
    return asprintf(&text, "%a %La", sum, wide) ? text : NULL;
}

int main(void) {
    size_t count = sizeof inputs / sizeof *inputs;
    for (int mode = 0; mode < 4; mode++) {
        fesetround(roundings[mode]);
        for (size_t i = 0; i < count; i++) compute(inputs[i], inputs[(i * 7 + mode) % count]);
    }

    volatile double tiny = DBL_MIN, huge = DBL_MAX, zero = 0;
    unsigned mxcsr = _mm_getcsr();
    _mm_setcsr(mxcsr | 0x8040); /* flush to zero, and denormals are zero */
    SHOW(tiny / 4);
    _mm_setcsr(mxcsr);

    sigaction(SIGFPE, &(struct sigaction){.sa_sigaction = report, .sa_flags = SA_SIGINFO}, NULL);
#define TRAP(expression)                                                                                     \
    if (!sigsetjmp(recovery, 1)) {                                                                           \
        feclearexcept(FE_ALL_EXCEPT), feenableexcept(FE_DIVBYZERO | FE_OVERFLOW | FE_INVALID);               \
        SHOW(expression);                                                                                    \
    }
    TRAP(1 / zero) TRAP(huge * huge) TRAP(zero / zero) TRAP(1.0L / zero) TRAP(tiny + tiny)
    fesetenv(FE_DFL_ENV);

    pthread_t threads[4];
    for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, keep_rounding, (void *)&roundings[i]);
    for (int i = 0; i < 4; i++) {
        void *text;
        pthread_join(threads[i], &text);
        puts(text);
    }
}
