// Text fields with no terminator, and limits larger than the buffer that the data never reach.
#include "case.h"
#include <dirent.h>
#include <wchar.h>
struct entry {
    int id;
    char name[8], extension[3], size[5];
    wchar_t initials[2];
};
OPAQUE void fill(struct entry *entry, const char *name) {
    strncpy(entry->name, name, sizeof entry->name);
    memcpy(entry->extension, "TXT", 3);
    memcpy(entry->size, "00420", 5);
    wcsncpy(entry->initials, L"ABC", 2);
}
OPAQUE void show(const struct entry *entry) {
    char joined[13] = "";
    int size = 0;
    strncat(joined, entry->name, hide(8));
    strncat(strcat(joined, "."), entry->extension, hide(3));
    char *digits = strndup(entry->size, hide(5));
    sscanf(digits, "%5d", &size);
    printf("%.8s %.*s %.2ls %s %d\n", entry->name, 3, entry->extension, entry->initials, joined, size);
    printf("%zu %d\n", strnlen(entry->name, hide(8)), strncmp(entry->extension, "TXT and more", hide(3)));
    free(digits);
}
OPAQUE void stop_early(const char *word) {
    char copy[4];
    printf("%d %zu %d\n", strncmp(word, "abcdefghij", hide(100)) < 0, strnlen(word, hide(4096)),
           (int)((const char *)memchr(word, 'c', hide(1000)) - word));
    memccpy(copy, word, 0, hide(64));
    printf("%.50s %d\n", copy, snprintf(copy + 4, hide(0), "%s", word));
}
int main(void) {
    struct entry *entry = malloc(sizeof *entry);
    char *word = strdup("abc");
    fill(entry, "LONGERNAME");
    show(entry);
    stop_early(word);
    // scandir allocates each entry only as long as its name.
    struct dirent **found;
    int count = scandir("/", &found, NULL, alphasort);
    printf("%s %d\n", found[0]->d_name, found[0]->d_name[hide(0)] + (found[0]->d_reclen > 0));
    while (count--) free(found[count]);
    free(found);
    free(word);
    free(entry);
}
