// The C++ library beyond containers: streams, regex, type erasure, shared ownership, exceptions and threads.
#include "driver.h"
#include <any>
#include <condition_variable>
#include <fstream>
#include <functional>
#include <future>
#include <iomanip>
#include <iostream>
#include <memory_resource>
#include <optional>
#include <queue>
#include <regex>
#include <sstream>
#include <thread>
#include <variant>

struct Shape : std::enable_shared_from_this<Shape> {
    virtual ~Shape() = default;
    virtual double area() const = 0;
    std::weak_ptr<Shape> parent;
};

struct Named {
    virtual ~Named() = default;
    std::string name = "a name too long for the string's own buffer";
};

struct Square : Named, Shape {
    explicit Square(double side) : side(side) {}
    double area() const override { return side * side; }
    double side;
};

struct Polygon : Shape {
    double area() const override { return corners[0] + corners[2]; }
    float corners[3] = {1, 2, 4};
};

static std::string use_streams() {
    std::ostringstream out;
    for (int i = 0; i < 20; i++)
        out << "key" << i << " = " << std::setw(9) << std::fixed << std::setprecision(2)
            << random_below(99999) / 8.0 << " # " << std::hex << random_below(4096) << std::dec << '\n';
    std::fstream file("settings.txt", std::ios::in | std::ios::out | std::ios::trunc);
    file << out.str();
    file.seekg(0);
    for (std::string line; std::getline(file, line);) {
        std::string key;
        char sign;
        double value;
        std::istringstream(line) >> key >> sign >> value;
        mix_real(value + key.size());
    }
    std::remove("settings.txt");
    std::wstringstream wide;
    wide << L"wide " << 42;
    mix(wide.str().size());
    return out.str();
}

static void use_regex(const std::string &text) {
    std::regex setting(R"((\w+?)(\d+) = +([0-9]*\.[0-9]{2}) # (?:[a-f]|\d)+)");
    for (std::sregex_iterator match(text.begin(), text.end(), setting), end; match != end; ++match)
        mix(std::stoi((*match)[2]) + match->length(3));
    mix(std::regex_replace(text, setting, "$3:$1").size());
}

static void use_type_erasure() {
    using Value = std::variant<int, double, std::string, std::vector<short>>;
    std::vector<Value> values = {1, 2.5, "text", std::vector<short>{1, 2, 3}};
    std::vector<std::function<size_t(size_t)>> steps;
    std::any box;
    for (int i = 0; i < 24; i++) {
        std::swap(values[i % 4], values[random_below(4)]);
        std::visit([&](const auto &value) { box = value; }, values[0]);
        std::optional<std::string> text;
        if (auto *held = std::any_cast<std::string>(&box)) text = *held;
        if (auto *held = std::any_cast<double>(&box)) mix_real(*held);
        steps.emplace_back([i](size_t x) { return x + i; });
        steps.emplace_back([text](size_t x) { return x * 3 + text.value_or("").size(); });
        steps.emplace_back(std::bind(std::multiplies<size_t>(), std::placeholders::_1, 7));
    }
    for (const auto &step : steps) mix(step(digest));
}

static void use_ownership() {
    std::vector<std::shared_ptr<Shape>> shapes{std::make_shared<Square>(3)};
    for (int i = 0; i < 20; i++) {
        shapes.push_back(i % 2 ? std::shared_ptr<Shape>(new Polygon) : std::make_shared<Square>(i));
        shapes.back()->parent = shapes[random_below(shapes.size())]->shared_from_this();
        if (i % 3 == 0) shapes.erase(shapes.begin());
    }
    for (const auto &shape : shapes) {
        if (auto named = std::dynamic_pointer_cast<Named>(shape)) mix(named->name.size());
        if (auto parent = shape->parent.lock()) mix_real(parent->area());
    }
    char room[512];
    std::pmr::monotonic_buffer_resource arena(room, sizeof room);
    std::pmr::vector<std::pmr::string> pooled(&arena);
    for (int i = 0; i < 20; i++) mix(pooled.emplace_back(i * 2, 'x').size());
}

static void descend(int depth) {
    auto guard = std::make_unique<Square>(depth);
    if (depth == 0) throw std::out_of_range(guard->name);
    try {
        descend(depth - 1);
    } catch (const std::logic_error &) {
        std::throw_with_nested(std::runtime_error("while descending"));
    }
}

static void use_exceptions() {
    try {
        std::async(std::launch::async, descend, 4).get();
    } catch (const std::exception &outer) {
        try {
            std::rethrow_if_nested(outer);
        } catch (const std::out_of_range &inner) {
            mix(strlen(inner.what()) + strlen(outer.what()));
        }
    }
}

static void use_threads() {
    constexpr int workers = 3, jobs_each = 10;
    std::mutex lock;
    std::condition_variable ready;
    std::queue<std::string> jobs;
    std::unique_ptr<size_t[]> totals(new size_t[SHRINKABLE(workers)]()); // mutant: out-of-bounds
    std::vector<std::thread> threads;
    for (int worker = 0; worker < workers; worker++) {
        threads.emplace_back([&, worker] {
            thread_local std::string seen;
            for (int i = 0; i < jobs_each; i++) {
                std::unique_lock held(lock);
                ready.wait(held, [&] { return !jobs.empty(); });
                seen += jobs.front();
                jobs.pop();
            }
            totals[worker] = seen.size();
        });
    }
    for (int i = 0; i < workers * jobs_each; i++) {
        std::lock_guard held(lock);
        jobs.emplace(i, 'j');
        ready.notify_one();
    }
    for (auto &thread : threads) thread.join();
    mix(totals[0] + totals[1] + totals[2]);
}

int main(int argc, char **argv) {
    for (long round = size_argument(argc, argv); round > 0; round--) {
        use_regex(use_streams());
        use_type_erasure();
        use_ownership();
        use_exceptions();
        use_threads();
    }
    std::cout << "library " << std::hex << digest << std::endl;
}
