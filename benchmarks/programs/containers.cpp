// The standard containers, strings and algorithms.
#include "driver.h"
#include <algorithm>
#include <array>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <numeric>
#include <queue>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

constexpr int words = 1200, towns = 300, roads_per_town = 4, lengths = 24;

struct Road {
    int to;
    long length;
};

struct Census {
    std::array<int, SHRINKABLE(lengths)> by_length{}; // mutant: subobject-overflow
    int total = 0;
};

// Some fit inside the string object, and some do not.
static std::string random_word() {
    std::string word(random_below(lengths), 'a' + random_below(6));
    if (!word.empty()) word.replace(0, 1, 1, 'A' + random_below(6));
    return word;
}

static void count_words() {
    std::vector<std::string> text;
    std::generate_n(std::back_inserter(text), words, random_word);
    std::unordered_map<std::string, int> counts;
    std::map<std::string, std::vector<int>> places;
    auto census = std::make_unique<Census>();
    for (const std::string &word : text) {
        counts[word]++;
        places[word].push_back(census->total++);
        census->by_length[word.size()]++;
    }
    std::sort(text.begin(), text.end());
    text.erase(std::unique(text.begin(), text.end()), text.end());
    for (const std::string &word : text) mix(counts.at(word) + places.lower_bound(word)->second.back());
    mix_bytes(census.get(), sizeof(Census));
}

static void find_routes() {
    std::vector<std::vector<Road>> roads(towns);
    for (auto &from : roads)
        for (int i = 0; i < roads_per_town; i++) from.push_back({int(random_below(towns)), random_below(90)});
    roads[0].push_back({towns - 1, 1000});
    std::vector<long> distances(SHRINKABLE(towns)); // mutant: out-of-bounds
    std::vector<bool> reached(towns);
    std::priority_queue<std::pair<long, int>> frontier;
    for (frontier.emplace(0, 0); !frontier.empty();) {
        auto [negated, town] = frontier.top();
        frontier.pop();
        if (reached[town]) continue;
        reached[town] = true;
        distances[town] = -negated;
        for (const Road &road : roads[town]) frontier.emplace(negated - road.length, road.to);
    }
    mix(std::accumulate(distances.begin(), distances.end(), 0L));
}

static void slide_window() {
    std::deque<short> window;
    std::multiset<short> ordered;
    std::list<int> peaks, odd;
    for (int i = 0; i < words; i++) {
        window.push_back(random_below(5000));
        ordered.insert(window.back());
        if (window.size() < 300) continue;
        (i % 2 ? odd : peaks).push_front(*ordered.rbegin() - window[i % 300]);
        ordered.erase(ordered.find(window.front()));
        window.pop_front();
    }
    peaks.splice(peaks.begin(), odd);
    peaks.sort();
    peaks.unique();
    std::stable_sort(window.begin(), window.end());
    mix(std::inner_product(window.begin(), window.begin() + 50, peaks.rbegin(), 0L));
}

int main(int argc, char **argv) {
    for (long round = size_argument(argc, argv); round > 0; round--) {
        count_words();
        find_routes();
        slide_window();
    }
    print_digest("containers");
}
