// A last member is overrun into padding. It may use that room only in a block that was sized for its text.
#include "case.h"
struct label {
    long id;
    char text[4];
};
OPAQUE void set(struct label *label, long index) {
    label->text[index] = 'x'; // expect: subobject-overflow
}
int main(void) {
    struct label *grown = malloc(offsetof(struct label, text) + hide(8));
    grown->id = 1;
    strcpy(grown->text, launder("letters"));
    puts(grown->text);
    struct label *plain = malloc(sizeof *plain);
    set(plain, PICK(3, 4));
    free(grown), free(plain);
}
