// Bugs whose innermost frames differ between Memcheck and emusan.
#define _GNU_SOURCE
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CASE __attribute__((noinline)) static void
void *volatile keep;
volatile size_t eight = 8;
volatile int sink;
char text[32];

static char *freed_string(void) {
    char *volatile string = strdup("abc");
    free(string);
    return string;
}

CASE reads(void) { sink = ((int *)(keep = malloc(16)))[4], free(keep); }
CASE stores_at_once(char *place) { *place = 1; }
CASE copies_a_string(void) { strcpy(keep = malloc(4), (char *volatile){"hello world"}), free(keep); }
CASE copies(void) { memcpy(keep = malloc(4), "0123456789", eight), free(keep); }
CASE compares(void) { sink = !memcmp(keep = calloc(4, 1), text, 2 * eight), free(keep); }
CASE searches(void) { sink = !strchr(freed_string(), 'c'); }
CASE prints(void) { printf("%s.\n", freed_string()); }
CASE puts_a_line(void) { sink = puts(freed_string()); }
CASE duplicates(void) { free(keep = strdup(freed_string())); }
CASE formats(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    sink = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
}
CASE writes(void) { sink = write(open("/dev/null", O_WRONLY), keep = calloc(4, 1), eight), free(keep); }
CASE frees_twice(void) { free(freed_string()), sink = 0; }

static int compare(const void *a, const void *b) { return *(char *)keep + *(int *)a - *(int *)b; }
CASE sorts(void) {
    keep = freed_string();
    qsort((int[]){3, 1, 2, 5, 4}, 5, sizeof(int), compare);
}

CASE leaks(void) {
    keep = strdup("leak");
    keep = realloc((void *volatile){0}, 7);
    keep = reallocarray(0, 3, 3);
    keep = aligned_alloc(64, 64);
    keep = valloc(10);
    sink = posix_memalign((void **)&keep, 64, 64);
    sink = asprintf((char **)&keep, "%d", 1);
    keep = malloc(8);
    *(void *volatile *)keep = malloc(11); // lost indirectly, so Valgrind writes no suppression for it
    keep = 0;
}

static void *in_a_thread(void *unused) { return sink = *freed_string(), unused; }
static void at_exit(void) { sink = freed_string()[1]; }
__attribute__((constructor)) static void at_start(void) { sink = freed_string()[2]; }

int main(void) {
    reads(), copies_a_string(), copies(), compares(), searches(), prints(), puts_a_line(), duplicates();
    formats("%s", freed_string()), writes(), frees_twice(), sorts(), leaks();
    stores_at_once(freed_string());
    pthread_t thread;
    pthread_create(&thread, 0, in_a_thread, 0);
    pthread_join(thread, 0);
    return atexit(at_exit);
}
