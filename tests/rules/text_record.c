// A struct of characters is printed as one string. One that holds a number is no text.
// build: gcc -O0
#include "../cases/case.h"
struct line {
    char tag[4], text[12];
};
struct entry {
    char tag[4];
    int count;
};
int main(void) {
    static struct line l = {"WARN", " disk full"};
    static struct entry e = {"WARN", 'x'};
    puts((char *)&l);
    if (BUG) puts(e.tag); // expect: subobject-overflow
}
