// Objects inside raw storage: a short-string buffer, a small vector and a type-erased callable.
#include "case.h"
#include <new>
#include <string>
#include <type_traits>
#include <utility>
// The last byte is the short form's spare room, its terminator when full, and part of the long form's
// capacity.
class Text {
    struct Long {
        char *letters;
        size_t length, capacity;
    };
    union {
        Long far;
        char near[sizeof(Long)];
    };
    bool is_long() const { return near[sizeof near - 1] & 0x80; }

  public:
    OPAQUE explicit Text(const char *from) {
        size_t length = strlen(from);
        if (length < sizeof near) {
            memcpy(near, from, length + 1);
            near[sizeof near - 1] = sizeof near - 1 - length;
        } else {
            far = {strdup(from), length, length | 1ul << 63};
        }
    }
    ~Text() { free(is_long() ? far.letters : nullptr); }
    OPAQUE const char *c_str() const { return is_long() ? far.letters : near; }
};
// The base finds the derived class's storage just past itself.
template <class T> struct VectorBase {
    T *items = reinterpret_cast<T *>(this + 1);
    size_t count = 0;
    OPAQUE void push(T item) { new (items + count++) T(std::move(item)); }
};
template <class T, int N> struct SmallVector : VectorBase<T> {
    std::aligned_storage_t<sizeof(T), alignof(T)> room[N];
    ~SmallVector() {
        while (this->count) this->items[--this->count].~T();
    }
};
class Callable {
    void *room[3];
    double (*invoke)(void *);

  public:
    template <class F> OPAQUE void assign(F function) {
        static_assert(sizeof function <= sizeof room);
        new (room) F(function);
        invoke = [](void *self) -> double { return (*static_cast<F *>(self))(); };
    }
    OPAQUE double operator()() { return invoke(room); }
};
int main() {
    for (const char *from : {"", "twenty-three letters ok", "more than twenty-three letters"}) {
        alignas(Text) unsigned char maybe[sizeof(Text)];
        Text *text = new (maybe) Text(from);
        puts(text->c_str());
        text->~Text();
    }
    auto *words = new SmallVector<std::string, 3>;
    for (int length : {2, 15, 16}) words->push(std::string(length, 'w'));
    Callable callable;
    callable.assign([scale = 1.5f, count = hide(2)] { return scale * count; });
    double first = callable();
    callable.assign([words, bias = first] { return words->items[2].size() + bias; });
    printf("%g %s\n", callable(), words->items[1].c_str());
    delete words;
}
