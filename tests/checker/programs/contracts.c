/* Calls each library function with buffers that are exactly large enough or, given an argument, one too small.
 * Each line with CALL is one call. Build it with -fno-builtin. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

char *gets(char *);
void *__memcpy_chk(void *, const void *, size_t, size_t), *__memset_chk(void *, int, size_t, size_t);
char *__strcpy_chk(char *, const char *, size_t), *__strncpy_chk(char *, const char *, size_t, size_t);
char *__strcat_chk(char *, const char *, size_t), *__strncat_chk(char *, const char *, size_t, size_t);
char *__fgets_chk(char *, size_t, int, FILE *);
size_t __fread_chk(void *, size_t, size_t, size_t, FILE *);
int __sprintf_chk(char *, int, size_t, const char *, ...), __printf_chk(int, const char *, ...);
int __snprintf_chk(char *, size_t, int, size_t, const char *, ...);

static const char TEXT[] = "abcdefg";
static const wchar_t WIDE[] = L"abcdefg";
static char other[64], *s;
static wchar_t wide_other[64], *w;

static int compare(const void *a, const void *b) { return 0; }

#define FORWARD(name, type, call)                                                                            \
    static int name(void *target, const type *format, ...) {                                                 \
        va_list list;                                                                                        \
        va_start(list, format);                                                                              \
        return call;                                                                                         \
    }
FORWARD(with_vfprintf, char, vfprintf(target, format, list)) // out-of-bounds
FORWARD(with_vsprintf, char, vsprintf(target, format, list)) // out-of-bounds
FORWARD(with_vsnprintf, char, vsnprintf(target, 8, format, list)) // out-of-bounds
FORWARD(with_vswprintf, wchar_t, vswprintf(target, 8, format, list)) // out-of-bounds
FORWARD(with_vsscanf, char, vsscanf(target, format, list)) // out-of-bounds

static int is_short;
static FILE *input, *output, *wide_input, *wide_output;

/* `s` and `w` have room for 8 characters, or 7. Fresh heap memory is zero, so their text ends either way. */
static void prepare(void) {
    s = memcpy(malloc(8 - is_short), TEXT, 8 - is_short);
    w = wmemcpy(malloc((8 - is_short) * sizeof *w), WIDE, 8 - is_short);
    strcpy(other, TEXT), wcscpy(wide_other, WIDE);
    rewind(input), rewind(wide_input);
}

#define CALL(call) prepare(), printf("%s: %ld\n", #call, (long)(call))
#define ALSO(call) CALL(call)

int main(int argc, char **argv) {
    is_short = argc > 1;
    stdin = input = tmpfile(), wide_input = tmpfile();
    output = fopen("/dev/null", "w"), wide_output = fopen("/dev/null", "w");
    fputs("abcdefg\nhijklmnop\n", input), fputws(L"abcdefg\n", wide_input);
    int zero = open("/dev/zero", O_RDWR);
    struct tm day = {.tm_year = 100, .tm_mday = 1};
    char *made;

    CALL(memcpy(s, other, 8) == s);
    CALL(memcpy(other, s, 8) == other);
    CALL(memmove(s + 1, s, 7) == s + 1);
    CALL((char *)mempcpy(s, other, 8) - s);
    CALL(memset(s, 1, 8) == s);
    CALL(memcmp(other, s, 8));
    CALL(bcmp(s, other, 8));
    CALL((bcopy(other, s, 8), 0));
    CALL((bzero(s, 8), 0));
    CALL((explicit_bzero(s, 8), 0));
    CALL((char *)memchr(s, 0, 100) - s);
    CALL(!memrchr(s, 'x', 8));
    CALL(!memccpy(s, other, 0, 100));
    CALL(!memmem(s, 8, "xy", 2));

    CALL(strlen(s));
    CALL(strnlen(s, 8));
    CALL(strcmp(s, other));
    CALL(strcmp(other, s));
    CALL(strncmp(s, other, 8));
    CALL(strcasecmp(s, "ABCDEFG"));
    CALL(strncasecmp(s, "ABCDEFG", 8));
    CALL(strcoll(other, s));
    CALL(strcpy(s, other) == s);
    CALL(strcpy(other, s) == other);
    CALL(stpcpy(s, other) - s);
    CALL(strncpy(s, "a", 8) == s);
    CALL(stpncpy(s, "a", 8) - s);
    CALL((s[3] = 0, strcat(s, "wxyz") == s));
    CALL((s[3] = 0, strncat(s, other, 4) == s));
    CALL(!strchr(s, 'x'));
    CALL(strchrnul(s, 'x') - s);
    CALL(strrchr(s, 'b') - s);
    CALL(strlen(strdup(s)));
    CALL(strlen(strndup(s, 8)));
    CALL(strspn(other, s));
    CALL(strspn(s, other));
    CALL(strcspn(other, s));
    CALL(strcspn(s, "xy"));
    CALL(!strpbrk(s, "xy"));
    CALL(strstr(other, s) - other);
    CALL(!strstr(s, "xy"));
    CALL(!strcasestr(s, "xy"));

    CALL(wmemcpy(w, wide_other, 8) == w);
    CALL(wmemmove(wide_other, w, 8) == wide_other);
    CALL(wmempcpy(w, wide_other, 8) - w);
    CALL(wmemset(w, 1, 8) == w);
    CALL(wmemcmp(w, wide_other, 8));
    CALL(wmemchr(w, 0, 100) - w);
    CALL(wcslen(w));
    CALL(wcsnlen(w, 8));
    CALL(wcscmp(w, wide_other));
    CALL(wcsncmp(wide_other, w, 8));
    CALL(wcscasecmp(w, L"ABCDEFG"));
    CALL(wcscpy(w, wide_other) == w);
    CALL(wcpcpy(w, wide_other) - w);
    CALL(wcsncpy(w, L"a", 8) == w);
    CALL((w[3] = 0, wcscat(w, L"wxyz") == w));
    CALL((w[3] = 0, wcsncat(w, wide_other, 4) == w));
    CALL(!wcschr(w, 'x'));
    CALL(wcsrchr(w, 'b') - w);
    CALL(wcslen(wcsdup(w)));
    CALL(wcsspn(wide_other, w));
    CALL(!wcsstr(w, L"xy"));

    CALL(puts(s) > 0);
    CALL(fputs(s, output) >= 0);
    CALL(fputws(w, wide_output) >= 0);
    CALL(fgets(s, 8, input) == s);
    CALL(fgetws(w, 8, wide_input) == w);
    CALL(gets(s) == s);
    CALL(fread(s, 2, 4, input));
    CALL(fwrite(s, 4, 2, output));
    CALL(!fopen(s, "r"));
    CALL((qsort(s, 4, 2, compare), 0));
    CALL(strftime(s, 8, "%Y-%m", &day));

    CALL(printf(s));
    CALL(printf("%s", s));
    CALL(printf("%d %f %Lf %lld %c %p %% %*d %.*s", 1, 2.0, 3.0L, 4LL, '5', NULL, 2, 6, 8, s));
    CALL(printf("%2$s %1$d", 1, s));
    CALL(printf("%ls", w));
    CALL(printf("%ln", (long *)s));
    CALL(fprintf(output, "%f%f%f%f%f%f%f%f%f%d%d%d%d%s", 1., 2., 3., 4., 5., 6., 7., 8., 9., 1, 2, 3, 4, s));
    CALL(dprintf(zero, "%s", s));
    CALL(asprintf(&made, "%s", s));
    CALL(sprintf(s, "%d", 1234567));
    CALL(snprintf(s, 8, "%d", 123456789));
    CALL(swprintf(w, 8, L"%d", 1234567));
    CALL(fwprintf(wide_output, L"%ls", w));
    CALL(sscanf(s, "%s", other));
    CALL(sscanf("1 abcdefg", "%*d %s", s));
    CALL(sscanf("abcdefgh", "%8c", s));
    CALL(sscanf("1.5", "%lf", (double *)s));
    CALL(fscanf(input, "%[a-z]", s));
    CALL(scanf("%ls", w));
    CALL(swscanf(L"abcdefg", L"%ls", w));
    ALSO(with_vfprintf(output, "%d %f %s", 1, 2.0, s));
    ALSO(with_vsprintf(s, "%s", other));
    ALSO(with_vsnprintf(s, "%s", other));
    ALSO(with_vswprintf(w, L"%s", other));
    ALSO(with_vsscanf(other, "%s", s));

    CALL(__memcpy_chk(s, other, 8, -1) == s);
    CALL(__memset_chk(s, 1, 8, -1) == s);
    CALL(__strcpy_chk(s, other, -1) == s);
    CALL(__strncpy_chk(s, other, 8, -1) == s);
    CALL((s[3] = 0, __strcat_chk(s, "wxyz", -1) == s));
    CALL((s[3] = 0, __strncat_chk(s, other, 4, -1) == s));
    CALL(__fgets_chk(s, 100, 8, input) == s);
    CALL(__fread_chk(s, -1, 2, 4, input));
    CALL(__printf_chk(0, "%s", s));
    CALL(__sprintf_chk(s, 0, 100, "%s", other));
    CALL(__snprintf_chk(s, 8, 0, 100, "%s", other));

    CALL(read(zero, s, 8));
    CALL(write(zero, s, 8));
    CALL(pread(zero, s, 8, 0));
    CALL(pipe((int *)s));
    CALL(open(s, O_RDONLY));

    /* These stop before the end. */
    prepare();
    printf("%.7s %d %d %d %zu", s, strncmp(s, other, 7), strcmp(s, "abd") < 0, !strchr(s, 'g'), strnlen(s, 7));
    printf("%zu %zu %d %d", strspn(s, "abc"), strcspn(s, "gx"), !strpbrk(s, "gx"), !strstr(s, "fg"));
    printf("%d %d %s\n", snprintf(s, 100, "short"), snprintf(NULL, 0, "long"), strncpy(other, s, 7));
}
