// fgets is given the size of another member.
#include "case.h"
struct prompt {
    int attempts;
    char answer[12];
    int accepted;
    char history[40];
};
OPAQUE void ask(struct prompt *prompt, FILE *in, int size) {
    prompt->attempts++;
    if (!fgets(prompt->answer, size, in)) exit(1); // expect: subobject-overflow
}
int main(void) {
    FILE *in = tmpfile();
    fputs("a rather long answer\n", in);
    rewind(in);
    struct prompt prompt = {0};
    ask(&prompt, in, PICK(sizeof prompt.answer, sizeof prompt.history));
    puts(prompt.answer);
    fclose(in);
}
