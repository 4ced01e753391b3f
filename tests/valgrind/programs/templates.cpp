// Bugs under inlined templates, constructors and a thread.
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

volatile int sink;
void *volatile keep;

struct Table {
    std::map<int, std::string> names;
    int *numbers;
    __attribute__((noinline)) Table() : numbers(new int[2]()) { sink = numbers[sink + 2]; }
};

int main() {
    auto *table = new Table;
    sink = 0;
    table->names[1] = std::string(40, 'x');
    keep = std::make_unique<std::vector<long>>(5).release();
    std::vector<int> numbers{1, 2, 3};
    const int *volatile first = numbers.data();
    numbers.push_back(4);
    std::thread([&] { sink = *first; }).join();
    keep = new char[3];
    free(keep);
    keep = table;
    keep = nullptr;
}
