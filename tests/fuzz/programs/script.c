/* Functions and globals of every shape, for scripts to use. */
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct { int x, y; } point_t;
struct mixed { double weight; char tag; };
struct floats { float a, b, c; };
struct big { long values[4]; const char *label; };
struct __attribute__((packed)) packed { char tag; int value; };
struct account { int number[2]; int balance; };
enum colour { RED, GREEN };

struct config {
    char name[8];
    int limits[3];
    unsigned verbose : 1;
    int level : 4;
    union { int whole; unsigned char bytes[4]; };
    point_t origin;
} config = {"default", {1, 2, 3}, 1, -2, {0x01020304}, {5, 6}};
int counter;
const int answer = 42;
const char *motto = "as is";

int bump(void) { return ++counter; }
void fail(void) { counter = -1, abort(); }
void say(const char *text) { printf("%s!", text); }
long widen(signed char a, unsigned char b, short c, bool d, enum colour e) { return a + b + c + d + (int)e; }
uint64_t invert(uint64_t value) { return ~value; }
__int128 twice(__int128 value) { return 2 * value; }
float half(float value) { return value / 2; }
long double scale(int by, long double value) { return by * value; }
double many(int a, int b, int c, int d, int e, int f, int g, point_t h, double i, double j, double k, double l,
            double m, double n, double o, double p, double q, float r) {
    return a + b + c + d + e + f + 100 * g + 1000 * h.y + i + j + k + l + m + n + o + p + 10000 * q + r;
}
point_t flip(point_t p) { return (point_t){p.y, p.x}; }
struct mixed heavier(struct mixed m) { return m.weight++, m.tag++, m; }
struct floats rotate(struct floats f) { return (struct floats){f.b, f.c, f.a}; }
struct big grow(int by, struct big b) { return b.values[3] += by + strlen(b.label), b; }
struct packed repack(struct packed p) { return p.value += p.tag, p; }
int sum(const int *values, size_t count) { return count ? *values + sum(values + 1, count - 1) : 0; }
int area(const point_t *p) { return p ? p->x * p->y : -1; }
void fill(char *buffer, size_t size) { memset(buffer, 'x', size); }
int digit(struct account *account, int index) { return account->number[index]; }
double weigh(struct mixed *m) { return m->weight; }
double average(int count, ...) {
    va_list list;
    va_start(list, count);
    double total = 0;
    for (int i = 0; i < count; i++) total += va_arg(list, double);
    return total / count;
}

uint32_t checksum(const uint8_t *data, size_t size) { return size ? data[0] + 31 * checksum(data + 1, size - 1) : 7; }
void read_sensor(int *value) { *value = *(volatile int *)0x40000000; }
int accept_packet(const uint8_t *data, size_t size) {
    if (size < 4 || checksum(data + 4, size - 4) != *(const uint32_t *)data) return -1;
    return counter + size;
}
int measure(void) {
    int value;
    read_sensor(&value);
    return value + rand();
}
double use_all(void) {
    struct big big = grow(1, (struct big){{1, 2, 3, 4}, "abc"});
    return half(3) + scale(2, 1.5L) + flip((point_t){1, 2}).x + big.values[3] + heavier((struct mixed){1, 2}).weight;
}
int count_words(const char *text) { return *text ? (*text == ' ') + count_words(text + 1) : 1; }

int main(void) { return counter; }
