// Prints what the compiler knows of its own classes, for comparison with what the loader reads.
extern "C" int printf(const char *, ...);

#define KEEP __attribute__((noinline, used))
#define ESCAPE(p) __asm__ volatile("nop" : : "r"(p) : "memory")

namespace ns {
template <class T> struct Box {
    struct Lid { T hinge; } lid;
    static int made[3];
    T &get() { return lid.hinge; }
    __attribute__((always_inline)) Box() { ESCAPE(this); }
    __attribute__((always_inline)) ~Box() { ESCAPE(this); }
};
template <class T> int Box<T>::made[3];

struct Root { long root = 1; virtual ~Root() {} };
struct Left : virtual Root { int left = 2; };
struct Plain { char plain[3]; };
class Joined : public Left, public Plain {
  public:
    Joined(int seed);
    ~Joined();
    Box<unsigned long> box;
    int &alias;
    int Plain::*field;
    void (Root::*method)();
    decltype(nullptr) nothing;
    static const int limit = 3;
    struct Outside;
};
struct Joined::Outside { int value; };
KEEP Joined::Joined(int seed) : alias(left) { left = seed; }
KEEP Joined::~Joined() { ESCAPE(this); }

struct Seeded { int seed; KEEP Seeded(int value) : seed(value) { ESCAPE(this); } };
struct Heir : Seeded { using Seeded::Seeded; };

KEEP int overloaded(int value) { return value + 1; }
KEEP int overloaded(Joined::Outside &outside) { return outside.value; }
template <class... T> KEEP long pack(char first, T... rest) { return (first + ... + rest); }
} // namespace ns

namespace {
struct Hidden { int value; } hidden __attribute__((used));
}

KEEP int with_lambda(int captured) {
    auto lambda = [&](short step) __attribute__((noinline)) { return captured + step; };
    return lambda(captured);
}

int main(int argc, char **) {
    ns::Joined joined(argc);
    ns::Heir heir(argc);
    char *start = reinterpret_cast<char *>(&joined);
    long root = reinterpret_cast<char *>(static_cast<ns::Root *>(&joined)) - start;
    long slot = -3, *vtable = *reinterpret_cast<long **>(start);
    while (vtable[slot] != root) slot--;
    ESCAPE(ns::Box<unsigned long>::made);
    ESCAPE(ns::pack('a', argc, 2L));
    printf("%zu %td %td %ld\n", sizeof joined, joined.plain - start, (char *)&joined.box - start, slot * 8);
}
