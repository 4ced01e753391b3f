// Bit-fields and packed structs, which compilers reach with loads wider or narrower than the member.
#include "case.h"
struct flags {
    char kind;
    unsigned visible : 1, depth : 11, : 0;
    long offset : 40;
    char mark;
    _Bool dirty : 1;
};
struct __attribute__((packed)) frame {
    uint8_t version : 4, words : 4;
    uint32_t sequence;
    uint16_t ports[2];
    uint32_t length : 24;
};
struct colour {
    unsigned char red, green, blue;
};
struct set {
    short count;
    unsigned long words[2];
};
OPAQUE long update(struct flags *flags) {
    flags->depth += 700;
    flags->offset -= 1L << 35;
    flags->dirty = !flags->visible;
    return flags->kind == 0 && flags->depth == 700 && !flags->visible ? flags->offset : flags->mark;
}
OPAQUE unsigned decode(struct frame *frame, int side) {
    frame->length += frame->words;
    return frame->version + frame->sequence + frame->ports[side] + frame->length;
}
OPAQUE struct colour brighter(struct colour colour) { return (struct colour){colour.blue, colour.red, 255}; }
OPAQUE int test_and_set(struct set *set, unsigned bit) {
    unsigned long mask = 1ul << bit % 64;
    return (__atomic_fetch_or(&set->words[bit / 64], mask, __ATOMIC_RELAXED) & mask) != 0;
}
int main(void) {
    struct flags *flags = calloc(2, sizeof *flags);
    struct frame *frames = calloc(3, sizeof *frames);
    struct colour *pixels = calloc(5, sizeof *pixels);
    _Alignas(4) unsigned char wire[1 + sizeof(struct frame)] = {0, 0x45, 1};
    struct set set = {0};
    pixels[hide(4)] = brighter(pixels[hide(4)]);
    printf("%ld %u %u\n", update(flags + 1), decode(frames + 2, 1), decode((struct frame *)(wire + 1), 0));
    printf("%d %d\n", pixels[4].blue, test_and_set(&set, 127));
    free(pixels);
    free(frames);
    free(flags);
}
