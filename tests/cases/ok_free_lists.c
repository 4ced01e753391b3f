// Home-made allocators: a link laid over a dead object, slabs behind a header, and an obstack.
#include "case.h"
#include <obstack.h>
#define obstack_chunk_alloc malloc
#define obstack_chunk_free free
struct particle {
    double x, speed;
    int age;
};
struct spare {
    struct spare *next;
};
struct slab {
    struct slab *next;
    size_t used;
    long double storage[1];
};
struct symbol {
    const char *name;
    short uses;
};
static struct spare *spares;
OPAQUE struct particle *particle_new(void) {
    if (!spares) return malloc(sizeof(struct particle));
    struct particle *particle = (struct particle *)spares;
    spares = spares->next;
    return particle;
}
OPAQUE void particle_retire(struct particle *particle) {
    struct spare *spare = (struct spare *)particle;
    spare->next = spares;
    spares = spare;
}
OPAQUE void *carve(struct slab *slab, size_t size) {
    void *room = (char *)slab->storage + slab->used;
    slab->used += (size + 15) & -16;
    return room;
}
OPAQUE double launch(struct particle *particle, int age) {
    *particle = (struct particle){1, 2, age};
    KEEP(particle);
    return particle->x + particle->speed * particle->age;
}
OPAQUE int declare(struct symbol *symbol, const char *name) {
    symbol->name = name;
    return symbol->uses = strlen(name);
}
int main(void) {
    double sum = 0;
    struct slab *slab = calloc(1, 1024);
    struct obstack stack;
    obstack_init(&stack);
    for (int i = 0; i < 6; i++) {
        struct particle *particle = particle_new();
        sum += launch(particle, i) + launch(carve(slab, sizeof *particle), i);
        particle_retire(particle);
        sum += declare(carve(slab, sizeof(struct symbol)), strcpy(carve(slab, 6), "slab"));
        char *name = obstack_copy0(&stack, "obstack", i);
        sum += declare(obstack_alloc(&stack, sizeof(struct symbol)), name);
        sum += launch(obstack_alloc(&stack, sizeof *particle), i);
        if (i == 2) slab->used = 16;
    }
    printf("%g\n", sum);
    obstack_free(&stack, NULL);
    free(slab);
    free(spares);
}
