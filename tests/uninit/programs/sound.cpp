/* Sound code that handles unset bits. */
#include "../../cases/case.h"
#include <algorithm>
#include <atomic>
#include <bitset>
#include <cmath>
#include <csetjmp>
#include <csignal>
#include <emmintrin.h>
#include <functional>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <thread>
#include <variant>
#include <vector>
#include <cwchar>
#include <ucontext.h>

static long total;
#define DECIDE(condition) do { if (condition) total += hide(__LINE__); } while (0)

struct padded { char tag; long value; short last; };
struct fields { unsigned low : 3, middle : 11, high : 7; signed other : 5; };

OPAQUE padded passed(padded given) { given.value++; return given; }

OPAQUE void copies() {
    std::vector<padded> items;
    for (int i = 0; i < 100; i++) {
        padded item;
        item.tag = i % 7, item.value = i * 37 % 11, item.last = i;
        items.push_back(passed(item));
    }
    std::stable_sort(items.begin(), items.end(), [](padded a, padded b) { return a.value < b.value; });
    qsort(items.data(), items.size(), sizeof(padded), [](const void *a, const void *b) { return *(char *)a - *(char *)b; });
    for (padded item : items) DECIDE(item.tag == 3 && item.last > 50);
}

OPAQUE void copy_field(fields *to, const fields *from) { to->middle = from->middle; }

OPAQUE void bit_fields() {
    fields one, two;
    KEEP(&one); KEEP(&two);
    one.middle = hide(5), one.other = -2;
    copy_field(&two, &one);
    two.low = 1, two.low++;
    KEEP(&one); KEEP(&two);
    DECIDE(two.middle == 5 && two.low == 2);
    DECIDE(one.other < 0);
    DECIDE(one.middle > 3);
    std::vector<bool> bits;
    for (int i = 0; i < 77; i++) bits.push_back(i % 3);
    DECIDE(std::count(bits.begin(), bits.end(), true) > 9);
}

OPAQUE std::optional<int> maybe(long given) {
    std::optional<int> result;
    KEEP(&result);
    if (given) result = given;
    return result;
}

/* The value is tested before the flag that says whether there is one. */
OPAQUE bool is_five(int value, bool is_there) {
    __asm__ goto("cmp $5, %0; jne %l[no]; test %1, %1; je %l[no]" : : "r"(value), "q"(is_there) : "cc" : no);
    return true;
no:
    return false;
}

OPAQUE void optionals() {
    for (long i = 0; i < 7; i++) {
        DECIDE(maybe(i) == 5);
        DECIDE(maybe(i).value_or(3) > 2);
        DECIDE(maybe(i) < maybe(i % 2));
        std::variant<char, double, std::string> either;
        if (i % 2) either = "text";
        auto copy = either;
        DECIDE(copy == either);
    }
    int unset;
    KEEP(&unset);
    DECIDE(is_five(unset, false));
}

OPAQUE void vectors() {
    alignas(16) float three[4];
    char text[16];
    three[0] = 1, three[1] = 2, three[2] = 3, memcpy(text, "abc", 4);
    KEEP(three); KEEP(text);
    __m128 squares = _mm_mul_ps(_mm_load_ps(three), _mm_load_ps(three));
    DECIDE(_mm_cvtss_f32(_mm_add_ss(_mm_movehl_ps(squares, squares), squares)) > 9);
    int ends = _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128((__m128i *)text), _mm_setzero_si128()));
    DECIDE(ends && __builtin_ctz(ends) == 3);
}

/* Each string is followed by bytes that were never set. */
OPAQUE void strings() {
    for (int length = 0; length < 70; length += 3) {
        char *text = (char *)malloc(200), *other = (char *)malloc(200), *start = text + length % 16;
        wchar_t wide[100], second[100];
        memset(start, 'a', length), start[length] = 0;
        if (length) start[length / 2] = 'B';
        strcat(strcpy(other, start), "c"), mbstowcs(wide, start, 100), wcscat(wcscpy(second, wide), L"c");
        DECIDE(strrchr(start, 'B') && strchr(start, 'z') == 0 && !strstr(start, "Bz") && strchrnul(start, 'q'));
        DECIDE(strcmp(start, other) < 0 && !strncmp(start, other, length) && strcasecmp(start, other) < 0);
        DECIDE(strspn(start, "aB") + strcspn(start, "xB") + strnlen(start, 150) > 9 && !strpbrk(start, "xy"));
        const char *long_set = (char *)launder((void *)"aBcdefghijklmnopqrstuvwxyz");
        DECIDE(strspn(start, long_set) + strcspn(start, long_set + 2) > 9);
        DECIDE(memchr(start, 0, 150) && memrchr(start, 'B', length) && rawmemchr(start, 0));
        DECIDE(memcmp(start, other, 150) < 0 && strncasecmp(start, other, 150) && strcoll(start, other));
        DECIDE(wcslen(wide) > 4 && wcsrchr(wide, L'B') && wcscmp(wide, second) && !wcschr(wide, L'z'));
        DECIDE(memmem(start, length, "aB", 2) && strcasestr(start, "ab") && wcsnlen(wide, 100));
        strncpy(other, start, 100), stpncpy(other, start, 90), strncat(other, start, 100);
        DECIDE(other[95] + *strtok_r(strcat(other, "x,y"), ",", &start) > 100);
        free(text), free(other);
    }
}

OPAQUE void library() {
    std::ostringstream out;
    out << std::pow(hide(3), 1.5) << ' ' << std::sin((long double)hide(2)) << std::bitset<9>(77);
    DECIDE(out.str().find(" 0.9") < 20);
    std::map<std::string, std::function<int()>> table{{"a", [] { return 1; }}, {"b", [n = 'c'] { return n; }}};
    DECIDE(table["b"]() > table["a"]());
    try {
        table["c"]();
    } catch (const std::exception &error) {
        DECIDE(strlen(error.what()));
    }
    std::atomic<long> shared{0};
    std::thread other([&] { for (int i = 0; i < 20000; i++) shared += passed({1, 1, 1}).value; });
    for (int i = 0; i < 20000; i++) shared += passed({1, 2, 1}).value;
    other.join();
    DECIDE(shared > 9);
}

static ucontext_t contexts[3];
static sigjmp_buf recovery;

OPAQUE void coroutine(int number) {
    volatile int steps[20] = {number};
    for (int i = 1; i < 20; i++) {
        steps[i] = steps[i - 1] + 1;
        swapcontext(&contexts[number], &contexts[number == 1 ? 2 : 0]);
        DECIDE(steps[i] > 10);
    }
}

/* The stacks are neighbours, so that a switch looks like a large frame. */
OPAQUE void other_stacks() {
    static char stacks[3][1 << 16];
    for (int number = 1; number < 3; number++) {
        getcontext(&contexts[number]);
        contexts[number].uc_stack = {stacks[3 - number], 0, sizeof stacks[0]};
        makecontext(&contexts[number], (void (*)())coroutine, 1, number);
    }
    for (int i = 0; i < 15; i++) swapcontext(&contexts[0], &contexts[1]);
    struct sigaction action = {};
    action.sa_flags = SA_SIGINFO;
    action.sa_sigaction = [](int, siginfo_t *info, void *context) {
        DECIDE(info->si_pid && ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP]);
        if (info->si_signo == SIGUSR2) siglongjmp(recovery, 1);
    };
    sigaction(SIGUSR1, &action, 0), sigaction(SIGUSR2, &action, 0);
    if (!sigsetjmp(recovery, 1)) raise(SIGUSR1), raise(SIGUSR2);
}

int main() {
    copies(), bit_fields(), optionals(), vectors(), strings(), library(), other_stacks();
    printf("%ld\n", total);
}
