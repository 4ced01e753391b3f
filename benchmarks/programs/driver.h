/* What the drivers share. Each prints the same text on every run; its first argument scales the work. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* `count`, or one less if built with -DMUTATED_LINE=<this line>. A comment on the line names the finding
 * that mutate.py then expects. */
#ifndef MUTATED_LINE
#define MUTATED_LINE 0
#endif
#define SHRINKABLE(count) ((count) - (MUTATED_LINE == __LINE__))

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

static inline void fail(const char *condition, int line) {
    fprintf(stderr, "line %d: %s is false\n", line, condition);
    exit(1);
}

static inline long size_argument(int argc, char **argv) {
    long size = argc > 1 ? atol(argv[1]) : 1;
    REQUIRE(size > 0);
#ifdef EDITED /* stands for an edit to one function, which moves all the code after it */
    if (getenv("DRIVER_SIZE")) size = atol(getenv("DRIVER_SIZE"));
#endif
    return size;
}

/* Hides a bound from the optimiser, which would otherwise delete a mutant's overflow. */
static inline int opaque(int value) {
    __asm__ volatile("" : "+r"(value));
    return value;
}

static uint64_t random_state = 1, digest;

static inline uint32_t random_below(uint32_t limit) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(((random_state >> 32) * limit) >> 32);
}

static inline void mix(uint64_t value) { digest = (digest ^ value ^ (digest >> 29)) * 0x100000001b3u; }

static inline void mix_bytes(const void *data, size_t size) {
    for (size_t i = 0; i < size; i++) mix(((const unsigned char *)data)[i]);
}

/* Rounds, because libm picks its code by the CPU's features and may differ in the last bit. */
static inline void mix_real(double value) { mix((uint64_t)(int64_t)(value * 1024 + 0.37)); }

static inline void print_digest(const char *label) {
    printf("%s %016llx\n", label, (unsigned long long)digest);
}
