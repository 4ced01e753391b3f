/* Replaces new and delete, and has a pool with methods. With an argument, it has bugs. */
#include <cstdio>
#include <cstdlib>
#include <new>
#include <string>

static int live;

#ifdef WRAPS_MALLOC
void *operator new(std::size_t size) { return live++, std::malloc(size); }
void operator delete(void *object) noexcept { live--, std::free(object); }
#else
alignas(16) static char room[1 << 16];
static std::size_t used;

void *operator new(std::size_t size) {
    auto *header = reinterpret_cast<std::size_t *>(room + used);
    used += 16 + ((size + 15) & -16), live++;
    *header = size;
    return header + 2;
}

void operator delete(void *object) noexcept { static_cast<std::size_t *>(object)[-2] = 0, live--; }
#endif

namespace memory {
namespace {
template <int ROOM> class Pool {
    alignas(16) char room[ROOM];
    std::size_t used = 0;

  public:
    void *take(std::size_t size) { return used += 64, room + used - 64; }
    void give(void *object) { *static_cast<void **>(object) = nullptr; }
};
}
}

struct Shape { int id = 0; };
struct Circle : Shape { float radius = 1; };
struct Square : Shape { int side = 2; };

int side_of(Shape *shape) {
    Square *square = static_cast<Square *>(shape);
    return square->side; // type-confusion
}

int id_of(Shape *shape) {
    Circle *circle = static_cast<Circle *>(shape);
    return circle->id; // type-confusion
}

static void give_twice(memory::Pool<1024> &pool, void *object) {
    pool.give(object);
    pool.give(object); // double-free
}

int main(int argc, char **) {
    static memory::Pool<1024> pool;
    std::string text(40, 'x');
    text += text;
    int *numbers = new int[3]();
    Circle *circle = new Circle;
    Square *square = new (pool.take(sizeof(Square))) Square;
    std::printf("%zu %d %d %d\n", text.size(), live, circle->id, square->side);
    if (argc > 1) {
        numbers[1 + argc] = 1; // out-of-bounds
        side_of(circle), id_of(square);
        give_twice(pool, square);
        square->side = 1; // use-after-free
    }
    delete circle;
    delete[] numbers;
    if (argc > 1) {
        circle->id = 1; // use-after-free
        delete[] numbers; // double-free
    }
}
