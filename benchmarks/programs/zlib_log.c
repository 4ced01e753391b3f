// zlib's gzlog example is a library without a main. This appends to a log, and reads it back.
#include "driver.h"
#include <gzlog.c>

int main(int argc, char **argv) {
    long lines = 40 * size_argument(argc, argv);
    char line[64];
    gzlog *log = gzlog_open("journal");
    REQUIRE(log);
    for (long i = 0; i < lines; i++) {
        REQUIRE(gzlog_write(log, line, snprintf(line, sizeof line, "%ld: %u\n", i, random_below(999))) == 0);
        if (i % 16 == 15) REQUIRE(gzlog_compress(log) == 0);
    }
    REQUIRE(gzlog_close(log) == 0);
    gzFile file = gzopen("journal.gz", "r");
    for (; gzgets(file, line, sizeof line); lines--) mix_bytes(line, strlen(line));
    REQUIRE(gzclose(file) == Z_OK && lines == 0);
    print_digest("log");
}
