/* Installed as effsan-run and as each other command: starts Python on the script beside it.
 *
 * The environment is meant for the program under test, and Python would act on it: PYTHONHOME stops it, and
 * LD_PRELOAD runs in it. So such variables get a prefix here, which emusan/_launch/environment.py takes off
 * again. This file is linked statically, so that the dynamic linker's variables do not act on it either. */
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CANNOT_GO_ON = 125 };

/* afl-fuzz takes only a target in which it finds this name. effsan-fuzz does fill the map that it names. */
__attribute__((used)) static const char afl_mark[] = "__AFL_SHM_ID";

static const char *const withheld[] = {
    "PYTHON",     "__PYVENV", "LD_",      "GLIBC_TUNABLES", "MALLOC_",
    "GCONV_PATH", "LOCPATH",  "OPENSSL_", "LIBCAPSTONE_",   "_EFFSAN_",
};

static _Noreturn void fail(const char *action, const char *subject) {
    fprintf(stderr, "emusan: cannot %s %s: %s\n", action, subject, strerror(errno));
    exit(CANNOT_GO_ON);
}

static char *joined(const char *first, const char *second) {
    char *text;
    if (asprintf(&text, "%s%s", first, second) < 0) fail("copy", first);
    return text;
}

static bool is_withheld(const char *entry) {
    for (size_t i = 0; i < sizeof withheld / sizeof *withheld; i++)
        if (!strncmp(entry, withheld[i], strlen(withheld[i]))) return true;
    return false;
}

/* The installer wrote it on the first line. The kernel would cut that short, or split it at a space. */
static char *interpreter_of(const char *script) {
    static char line[PATH_MAX + 3];
    FILE *file = fopen(script, "r");
    if (!file) fail("open", script);
    errno = ENOEXEC;
    if (!fgets(line, sizeof line, file) || strncmp(line, "#!", 2)) fail("read", script);
    fclose(file);
    line[strcspn(line, "\n")] = '\0';
    return line + 2;
}

/* A Python outside /usr may have relied on LD_LIBRARY_PATH to find its own library. */
static char *library_path_for(const char *python) {
    char *real = realpath(python, NULL);
    char *folder = real ? joined(dirname(dirname(real)), "/lib") : NULL;
    if (!folder || !strcmp(folder, "/usr/lib") || access(joined(folder, "/libpython3.so"), F_OK)) return NULL;
    return joined("LD_LIBRARY_PATH=", folder);
}

static bool is_ignored(int number) {
    struct sigaction action;
    return !sigaction(number, NULL, &action) && action.sa_handler == SIG_IGN;
}

static char **environment_for(const char *python) {
    size_t count = 0;
    while (environ[count]) count++;
    char **entries = calloc(count + 5, sizeof *entries), **next = entries;
    if (!entries) fail("copy", "the environment");
    for (size_t i = 0; i < count; i++)
        *next++ = is_withheld(environ[i]) ? joined("_EFFSAN_WITHHELD_", environ[i]) : environ[i];
    *next++ = "_EFFSAN_LAUNCHED=1";
    /* Python ignores these two as it starts, and forgets how they were. */
    if (is_ignored(SIGPIPE)) *next++ = "_EFFSAN_IGNORES_SIGPIPE=1";
    if (is_ignored(SIGXFSZ)) *next++ = "_EFFSAN_IGNORES_SIGXFSZ=1";
    *next = library_path_for(python);
    return entries;
}

int main(int argc, char **argv) {
    char *self = realpath("/proc/self/exe", NULL);
    if (!self) fail("follow", "/proc/self/exe");
    char **command = calloc(argc + 4, sizeof *command);
    if (!command) fail("copy", "the arguments");
    command[2] = joined(basename(self), "");
    command[1] = joined(dirname(self), "/_effsan-main");
    command[0] = interpreter_of(command[1]);
    for (int i = 1; i < argc; i++) command[i + 2] = argv[i];
    execve(command[0], command, environment_for(command[0]));
    fail("start", command[0]);
}
