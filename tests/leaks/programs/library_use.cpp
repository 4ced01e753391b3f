#include <fstream>
#include <iostream>
#include <locale>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>

struct Shape {
    virtual ~Shape() = default;
};
struct Named {
    std::string name = "a name that is too long to be stored inline";
};
struct Circle : Shape, Named {};

Named *second_base;
Circle *with_cookie, *empty_with_cookie;
thread_local std::string per_thread(100, 'x');

void lose_a_circle() { std::unique_ptr<Shape>(new Circle).release(); }

int main() {
    std::ios::sync_with_stdio(false);
    std::locale::global(std::locale("C.UTF-8"));
    static auto &registry = *new std::map<int, std::string>;
    std::thread([] { registry[1] = per_thread; }).join();
    try {
        throw std::runtime_error(per_thread);
    } catch (const std::exception &) {
        static auto *kept = new std::exception_ptr(std::current_exception());
    }
    second_base = new Circle;
    with_cookie = new Circle[3];
    empty_with_cookie = new Circle[0];
    lose_a_circle();
    std::cout << registry.size() << std::ifstream("/dev/null").get() << std::endl;
}
