// nlohmann/json: builds, prints, parses and patches documents, and passes them through binary formats.
#include "driver.h"
#include <nlohmann/json.hpp>

using nlohmann::json;

constexpr int stations = 30, readings = 6;

struct Station {
    std::string name;
    std::vector<double> readings;
    std::map<std::string, int> parts;
    bool active;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Station, name, readings, parts, active)

static json make_document() {
    json document = {{"version", 3}, {"owner", nullptr}, {"note", "tab\t, quote\" and \u00e9\u20ac"}};
    for (int i = 0; i < stations; i++) {
        Station station{"weather station number " + std::to_string(i), {}, {}, i % 3 == 0};
        for (int j = 0; j < readings; j++) station.readings.push_back(random_below(100000) / 64.0 - 500);
        for (int j = 0; j < i % 5; j++) station.parts["part" + std::to_string(random_below(50))] = -j;
        document["stations"].push_back(station);
    }
    return document;
}

static json reparse(const json &document) {
    std::string text = document.dump(2, ' ', true);
    std::vector<char> exact(text.begin(), text.begin() + SHRINKABLE(text.size())); // mutant: out-of-bounds
    mix_bytes(text.data(), text.size());
    return json::parse(exact.data(), exact.data() + text.size());
}

static void edit(const json &original) {
    json changed = original;
    changed["/stations/2/name"_json_pointer] = "renamed";
    changed["stations"].erase(5);
    changed.merge_patch({{"owner", {{"id", 7u}}}, {"note", nullptr}});
    REQUIRE(original.patch(json::diff(original, changed)) == changed);
    for (const auto &[key, value] : changed.items()) mix(key.size() + value.size());
    mix(changed["stations"][1].flatten().size());
    for (const Station &station : changed["stations"].get<std::vector<Station>>())
        mix_real(station.readings[0]);
}

static void reject_bad_input(const json &document) {
    for (const char *text : {"{\"a\": [1, 2,", "[1e999]", "\"\\ud800\"", "{}"}) {
        try {
            mix(json::parse(text).size() + document.at("absent").size());
        } catch (const json::exception &error) {
            mix(error.id + strlen(error.what()));
        }
    }
}

int main(int argc, char **argv) {
    for (long round = size_argument(argc, argv); round > 0; round--) {
        json document = make_document();
        REQUIRE(reparse(document) == document);
        REQUIRE(json::from_cbor(json::to_cbor(document)) == document);
        edit(document);
        reject_bad_input(document);
    }
    print_digest("documents");
}
