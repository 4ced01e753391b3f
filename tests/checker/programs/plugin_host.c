/* Opens, uses and closes each library that is named. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

struct point { int x, y; };

int main(int argc, char **argv) {
    struct point own = {1, 2};
    for (int i = 1; i < argc; i++) {
        void *library = dlopen(argv[i], RTLD_NOW);
        struct point *(*make_point)(void) = dlsym(library, "make_point");
        int (*y_of)(void *) = dlsym(library, "y_of"), (*value_of)(void *) = dlsym(library, "value_of");
        int (*entry)(int) = dlsym(library, "entry");
        struct point *made = make_point();
        printf("%d %d\n", made->y, y_of(&own));
        value_of(&own), entry(4);
        dlclose(library);
        free(made);
        if (i == argc - 1) free(made); // double-free
    }
}
