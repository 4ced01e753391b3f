#include "check/literals.h"

#include "check/layout.h"
#include "check/questions.h"
#include "ranges.h"

enum { LONGEST_TEXT = 1 << 12 };

/* A value says that the end is settled. `more` is where the unnamed constants end. */
static struct ranges literals;

static bool is_text(uint8_t byte) { return byte >= ' ' || (byte >= '\a' && byte <= '\r') || byte == '\033'; }

static struct range *learn(uint64_t address, const struct object *constants) {
    uint64_t low = address, high = address;
    uint64_t first = MAX(constants->low, address - MIN(address, LONGEST_TEXT));
    uint64_t last = MIN(constants->high, address + LONGEST_TEXT);
    if (memory_accessible(first, last - first, PROT_READ) != last - first) return NULL;
    const uint8_t *bytes = host(0);
    while (high < last && is_text(bytes[high])) high++;
    if (high == last || bytes[high++]) return NULL;
    while (low > first && is_text(bytes[low - 1]) && !ranges_find(&literals, low - 1)) low--;
    if (high - low < 2 || ranges_overlapping(&literals, low, high)) return NULL;
    struct range *literal = ranges_add(&literals, low, high, false);
    literal->more = constants->high;
    return literal;
}

void literal_find(uint64_t address, struct object *constants) {
    const struct range *literal = ranges_find(&literals, address) ?: learn(address, constants);
    if (literal)
        *constants =
            (struct object){literal->low, literal->high, TYPE_BYTES, STORAGE_LITERAL, .guard = ALWAYS_HOLDS};
}

bool literal_settle(struct object *object) {
    const struct range *literal = ranges_find(&literals, object->low);
    if (literal && !literal->value) {
        uint64_t low = literal->low, limit = literal->more;
        struct answer answer = ASK(ASK_LITERAL, low, limit);
        literal = ranges_add(&literals, low, answer.size == 8 ? (uint64_t)answer.words[0] : limit, true);
    }
    if (!literal || literal->high <= object->high) return false;
    object->high = literal->high;
    return true;
}

void literals_forget(uint64_t low, uint64_t high) { ranges_remove(&literals, low, high); }
