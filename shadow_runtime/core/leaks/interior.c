#include "leaks/interior.h"

static uint64_t word_at(uint64_t address) {
    uint64_t word;
    return memory_read_word(address, &word) ? word : 0;
}

/* An abstract class's table may begin with null destructors. */
static bool is_virtual_table(uint64_t address) {
    enum { MOST_NULL_ENTRIES = 2 };
    if (address % 8 || in_heap(address)) return false;
    for (int i = 0; i <= MOST_NULL_ENTRIES; i++) {
        uint64_t function = word_at(address + 8 * i);
        if (function) return memory_accessible(function, 1, PROT_EXEC);
    }
    return false;
}

bool interior_pointer_owns(struct block block, uint64_t pointer, uint64_t heuristics) {
    enum { STRING_HEADER = 24 }; /* length, capacity and a count of references */
    uint64_t offset = pointer - block.address, size = block.record->meta.size;
    if (!heuristics || offset % 8 || offset >= size) return false;
    uint64_t first = word_at(block.address), rest = size - offset;
    if (heuristics & HEURISTIC_STRING && offset == STRING_HEADER && first < rest &&
        word_at(block.address + 8) == rest - 1)
        return true;
    if (heuristics & HEURISTIC_LENGTH && offset == 8 && first == rest) return true;
    if (heuristics & HEURISTIC_NEW_ARRAY && offset == 8 && first && rest % first == 0) return true;
    return heuristics & HEURISTIC_SECOND_BASE && is_virtual_table(first) &&
           is_virtual_table(word_at(pointer));
}
