// Boost.Intrusive and Boost.Container: hooks inside objects, bits inside pointers, and inline storage.
#include "driver.h"
#include <boost/circular_buffer.hpp>
#include <boost/container/deque.hpp>
#include <boost/container/flat_map.hpp>
#include <boost/container/map.hpp>
#include <boost/container/small_vector.hpp>
#include <boost/container/stable_vector.hpp>
#include <boost/container/static_vector.hpp>
#include <boost/container/string.hpp>
#include <boost/intrusive/avl_set.hpp>
#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <boost/intrusive/slist.hpp>
#include <boost/intrusive/unordered_set.hpp>
#include <memory>

namespace intrusive = boost::intrusive;
namespace container = boost::container;

constexpr int tasks = 300, buckets = 61;

using ColourInPointer = intrusive::set_member_hook<intrusive::optimize_size<true>>;

struct Task : intrusive::list_base_hook<>,
              intrusive::avl_set_base_hook<>,
              intrusive::unordered_set_base_hook<> {
    int priority = random_below(1000);
    ColourInPointer by_priority;
    double cost = random_below(64) / 4.0;
    intrusive::slist_member_hook<> finished;

    friend bool operator<(const Task &a, const Task &b) { return a.priority < b.priority; }
    friend bool operator==(const Task &a, const Task &b) { return a.priority == b.priority; }
    friend size_t hash_value(const Task &task) { return task.priority; }
};

static void use_intrusive() {
    using Table = intrusive::unordered_multiset<Task>;
    Table::bucket_type heads[SHRINKABLE(buckets)]; // mutant: out-of-bounds
    Task local[3];
    intrusive::list<Task> queue(local, local + 3);
    intrusive::multiset<Task, intrusive::member_hook<Task, ColourInPointer, &Task::by_priority>> tree;
    intrusive::slist<Task, intrusive::member_hook<Task, intrusive::slist_member_hook<>, &Task::finished>>
        done;
    intrusive::avl_multiset<Task> balanced;
    Table table(Table::bucket_traits(heads, opaque(buckets)));
    for (int i = 0; i < tasks; i++) queue.push_back(*new Task);
    for (Task &task : queue) {
        tree.insert(task);
        balanced.insert(task);
        table.insert(task);
    }
    queue.sort();
    for (Task &task : queue) {
        mix(table.count(task) + balanced.count(task));
        if (task.priority % 3) continue;
        tree.erase(tree.iterator_to(task));
        done.push_front(task);
    }
    done.reverse();
    for (const Task &task : done) mix_real(task.cost);
    for (auto task = tree.rbegin(); task != tree.rend(); ++task) mix(task->priority);
    done.clear();
    tree.clear();
    balanced.clear();
    table.clear();
    for (Task &task : local) queue.erase(queue.iterator_to(task));
    queue.clear_and_dispose(std::default_delete<Task>());
}

static void use_containers() {
    container::flat_map<int, container::small_vector<short, 4>> groups;
    container::map<container::string, int> names;
    container::stable_vector<double> stable;
    container::static_vector<long, 16> latest;
    container::deque<int> both_ends;
    boost::circular_buffer<container::string> ring(7);
    for (int i = 0; i < tasks; i++) {
        groups[random_below(50)].push_back(i);
        ring.push_back(container::string(random_below(40), 'a' + i % 4));
        names[ring.front() + "!"] += i;
        stable.insert(stable.begin() + random_below(stable.size() + 1), i / 2.0);
        if (latest.size() == latest.capacity()) latest.erase(latest.begin(), latest.begin() + 5);
        latest.push_back(i);
        both_ends.insert(i % 2 ? both_ends.begin() : both_ends.end(), i);
    }
    for (const auto &group : groups) mix(group.first + group.second.back());
    for (const auto &name : names) mix(strlen(name.first.c_str()) + name.second);
    for (long index : latest) mix_real(stable[index] + both_ends[index]);
}

int main(int argc, char **argv) {
    for (long round = size_argument(argc, argv); round > 0; round--) {
        use_intrusive();
        use_containers();
    }
    print_digest("boost");
}
