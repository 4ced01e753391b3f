// `shapes COUNT WHAT` repeats one thing that a checker's caches might handle badly.
#define _GNU_SOURCE
#include "driver.h"
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#define APART __attribute__((noinline))

struct particle {
    double position[3];
    int charge;
    char tag[4];
};

static APART long charge_of(const struct particle *particle) { return particle->charge + particle->tag[1]; }

// Roots all over one block, and all over one global.
static void large_arrays(long count) {
    enum { LENGTH = 1 << 20 };
    static struct particle fixed[LENGTH];
    struct particle *allocated = calloc(LENGTH, sizeof *allocated);
    for (long i = 0; i < count; i++) {
        uint32_t index = (i * 17) % LENGTH;
        allocated[index].charge += charge_of(&fixed[index]) + 1;
        fixed[index].charge = charge_of(&allocated[index]);
    }
    mix(fixed[17].charge);
    free(allocated);
}

struct header {
    int kind, uses;
};

#define KIND(n)                                                                                              \
    struct kind##n {                                                                                         \
        struct header header;                                                                                \
        long payload[n];                                                                                     \
    };                                                                                                       \
    static APART struct header *new##n(void) {                                                               \
        struct kind##n *made = calloc(1, sizeof *made);                                                      \
        made->payload[0] = made->header.kind = n;                                                            \
        return &made->header;                                                                                \
    }
#define EACH_KIND(DO) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12)
#define MAKER(n) new##n,
EACH_KIND(KIND)

static APART int use(struct header *header) { return header->kind + header->uses++; }

// One site sees a dozen types, as an interpreter's does.
static void many_types(long count) {
    static struct header *(*const makers[])(void) = {EACH_KIND(MAKER)};
    struct header *objects[1024];
    for (size_t i = 0; i < COUNT(objects); i++) objects[i] = makers[random_below(COUNT(makers))]();
    for (long i = 0; i < count; i++) mix(use(objects[i % COUNT(objects)]));
    for (size_t i = 0; i < COUNT(objects); i++) free(objects[i]);
}

struct scope {
    struct scope *outer;
    long value;
};

// Looks a name up through a chain of frames, and allocates, as a recursive parser does.
static APART long descend(int depth, struct scope *outer) {
    struct scope here = {outer, depth};
    long *node = malloc(sizeof *node), sum = 0;
    int levels = 0;
    for (struct scope *each = &here; each && levels++ < 16; each = each->outer) sum += each->value;
    *node = sum + (depth ? descend(depth - 1, &here) : 0);
    mix_bytes(node, sizeof *node);
    free(node);
    return sum + here.value;
}

static void deep_stacks(long count) {
    for (long i = 0; i < count; i += 2000) mix(descend(2000, NULL));
}

static APART uint64_t hash_words(const void *data, size_t size) {
    const uint64_t *word = data;
    uint64_t hash = 0;
    for (; size >= 8; size -= 8) hash = hash * 31 + *word++;
    return hash;
}

struct message {
    int length, flags;
};

static APART void fill_payload(struct message *message) {
    double *payload = (double *)(message + 1);
    for (int i = 0; i < message->length; i++) payload[i] += i;
}

// Sound idioms that fail the plain check: a struct hashed by words, and a payload behind a header.
static void excused_accesses(long count) {
    struct particle *key = calloc(1, sizeof *key);
    struct message *message = calloc(1, sizeof *message + 4 * sizeof(double));
    message->length = opaque(4);
    for (long i = 0; i < count; i++) {
        key->position[1] = i;
        mix(hash_words(key, opaque(sizeof *key)));
        fill_payload(message);
    }
    free(key);
    free(message);
}

// The overflows stay within malloc's rounding, so the program runs as it should.
#define OVERFLOW(n)                                                                                          \
    static APART void overflow##n(volatile char *block) { block[opaque(9 + n)] = n; }
#define CALL(n) overflow##n(block);
OVERFLOW(1)
OVERFLOW(2)
OVERFLOW(3)
OVERFLOW(4)
OVERFLOW(5)
OVERFLOW(6)
OVERFLOW(7)
OVERFLOW(8)
OVERFLOW(9)
OVERFLOW(10)
OVERFLOW(11)
OVERFLOW(12)

static void many_findings(long count) {
    for (long i = 0; i < count; i += 12) {
        char *block = malloc(opaque(10));
        EACH_KIND(CALL)
        free(block);
    }
}

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t everyone;
static long total;

static void *work(void *rounds) {
    for (long round = 0; round < *(long *)rounds; round++) {
        for (int i = 0; i < 200; i++) {
            struct particle *particle = calloc(1, sizeof *particle), local = {.charge = i};
            pthread_mutex_lock(&lock);
            total += charge_of(particle) + charge_of(&local);
            pthread_mutex_unlock(&lock);
            free(particle);
        }
        pthread_barrier_wait(&everyone);
    }
    return NULL;
}

static void many_threads(long count) {
    pthread_t threads[128];
    long rounds = count / 200 / COUNT(threads) + 1;
    pthread_barrier_init(&everyone, NULL, COUNT(threads));
    for (size_t i = 0; i < COUNT(threads); i++) REQUIRE(!pthread_create(&threads[i], NULL, work, &rounds));
    for (size_t i = 0; i < COUNT(threads); i++) pthread_join(threads[i], NULL);
    mix(total);
}

// What a tool that copies many small files does.
static void system_calls(long count) {
    char bytes[512];
    struct stat status;
    int sink = open("/dev/null", O_WRONLY);
    for (long i = 0; i < count; i += 16) {
        REQUIRE(stat("words.txt", &status) == 0);
        int source = open("words.txt", O_RDONLY);
        REQUIRE(fstat(source, &status) == 0 && lseek(source, i % 1000, SEEK_SET) >= 0);
        REQUIRE(pread(source, bytes, 16, 0) == 16);
        for (int part = 0; part < 5; part++) mix(write(sink, bytes, read(source, bytes, sizeof bytes)));
        close(source);
    }
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(long);
    } loads[] = {{"large_arrays", large_arrays},         {"many_types", many_types},
                 {"deep_stacks", deep_stacks},           {"excused_accesses", excused_accesses},
                 {"many_findings", many_findings},       {"many_threads", many_threads},
                 {"system_calls", system_calls}};
    REQUIRE(argc == 3);
    size_t chosen = 0;
    while (chosen < COUNT(loads) && strcmp(loads[chosen].name, argv[2])) chosen++;
    REQUIRE(chosen < COUNT(loads));
    loads[chosen].run(size_argument(argc, argv));
    print_digest(argv[2]);
}
