/* What the processor says of itself. */
#include <cpuid.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
#include <x86intrin.h>

static sigjmp_buf recovery;
static void recover(int number) { siglongjmp(recovery, 1); }

#define TRY(name, holds) puts(sigsetjmp(recovery, 1) ? name " invalid" : (holds) ? name " right" : name " wrong")

static int draws_differ(void) {
    unsigned long long a, b;
    return _rdrand64_step(&a) && _rdrand64_step(&b) && a != b;
}

int main(void) {
    signal(SIGILL, recover);
#define HAS(feature) printf(feature " %s\n", __builtin_cpu_supports(feature) ? "yes" : "no")
    HAS("sse4.2"), HAS("popcnt"), HAS("avx"), HAS("avx2"), HAS("fma"), HAS("bmi2"), HAS("avx512f");
    unsigned long long start = __rdtsc();
    unsigned processor;
    static _Alignas(64) char area[4096];
    usleep(1000);
    TRY("rdtsc", __rdtsc() > start);
    TRY("rdtscp", __rdtscp(&processor) > start);
    TRY("rdrand", draws_differ());
    TRY("rdfsbase", _readfsbase_u64() == (unsigned long)__builtin_thread_pointer());
    TRY("xgetbv", _xgetbv(0) == 7);
    TRY("xsave", (_xsave(area, 3), area[24] != 0));
    TRY("xrstor", (_xrstor(area, 3), 1));
    TRY("xbegin", (_xbegin(), 0));
    TRY("cache", sysconf(_SC_LEVEL1_DCACHE_LINESIZE) == 64);
}
