#include "show.h"
#include <spawn.h>

extern char **environ;
static char *self;
static volatile int seen_by_parent;

static int report(char **argv) {
    sigset_t set;
    sigprocmask(SIG_BLOCK, NULL, &set);
    for (; *argv; argv++) SHOW_TEXT(*argv);
    SHOW_TEXT(getenv("GIVEN") ?: "");
    SHOW(sigismember(&set, SIGUSR1));
    SHOW(sigpending(&set) + sigismember(&set, SIGUSR1));
    SHOW(signal(SIGUSR2, SIG_DFL) == SIG_IGN);
    SHOW(signal(SIGTERM, SIG_DFL) == SIG_DFL);
    SHOW(signal(SIGPIPE, SIG_DFL) == SIG_DFL);
    struct rlimit files, memory;
    getrlimit(RLIMIT_NOFILE, &files), getrlimit(RLIMIT_AS, &memory);
    dprintf(1, "limits %ld %ld %ld\n", files.rlim_cur, files.rlim_max, memory.rlim_cur);
    for (int fd = 3; fd < 64; fd++)
        if (fcntl(fd, F_GETFD) >= 0) SHOW(fd);
    return 9;
}

static void create(const char *path, const char *text, int mode) {
    int fd = open(path, O_WRONLY | O_CREAT, mode);
    write(fd, text, strlen(text)), close(fd);
}

static void *sleep_for_ever(void *unused) { return (void *)(long)pause(); }

static void exec_with_state(void) {
    dup2(0, 10), dup3(0, 11, O_CLOEXEC);
    signal(SIGUSR2, SIG_IGN), handle(SIGTERM, do_nothing, 0);
    mask(SIG_BLOCK, SIGUSR1), raise(SIGUSR1);
    start(sleep_for_ever, NULL);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){50, 60}),
        setrlimit(RLIMIT_AS, &(struct rlimit){1 << 30, 1 << 30});
    execve("/proc/self/exe", (char *[]){"another name", "report", "", NULL}, (char *[]){"GIVEN=a=b", NULL});
}

static void execs(void) {
    char line[PAGE], *arguments[] = {"first", "report", NULL};
    SHOW(status_of(IN_CHILD(exec_with_state())));
    SHOW(status_of(IN_CHILD(fexecve(open(self, O_RDONLY | O_CLOEXEC), arguments, environ))));
    snprintf(line, sizeof line, "#! %s report  two words \n", self);
    create("script", line, 0700);
    SHOW(status_of(IN_CHILD(execv("./script", arguments))));

    create("plain", "text", 0600), create("unknown", "\1\2\3", 0700), create("orphan", "#!/missing\n", 0700);
    const char *bad[] = {"missing", "plain", "unknown", "orphan", ".", "plain/x", ""};
    for (int i = 0; i < 7; i++) SHOW(execv(bad[i], arguments));
    SHOW(execv(self, UNMAPPED));
}

static void spawns(void) {
    pid_t child;
    volatile int error = 0;
    if (!(child = vfork())) {
        execl("missing", "missing", NULL);
        error = errno, seen_by_parent = 1;
        _exit(4);
    }
    SHOW(error + seen_by_parent);
    SHOW(status_of(child));

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, 1, "output", O_WRONLY | O_CREAT, 0600);
    SHOW(posix_spawnp(&child, "echo", &actions, NULL, (char *[]){"echo", "spawned", NULL}, environ));
    SHOW(status_of(child));
    SHOW_TEXT(READ_FILE("output"));
    SHOW(posix_spawn(&child, "missing", NULL, NULL, (char *[]){"missing", NULL}, environ));
    SHOW(system("exit 3"));
}

static void waits(void) {
    int status;
    siginfo_t info;
    pid_t child = IN_CHILD(raise(SIGSTOP); for (;;) continue);
    SHOW(waitpid(child, &status, WUNTRACED) == child && WSTOPSIG(status) == SIGSTOP);
    SHOW(kill(child, SIGCONT));
    SHOW(waitpid(child, &status, WCONTINUED) == child && WIFCONTINUED(status));
    SHOW(waitpid(child, &status, WNOHANG));
    SHOW(kill(child, SIGTERM) | waitid(P_PID, child, &info, WEXITED));
    SHOW(info.si_code * 100 + info.si_status);
    SHOW(status_of(IN_CHILD(_exit(setsid() == getpid()))));
    signal(SIGCHLD, SIG_IGN);
    IN_CHILD();
    SHOW(wait(&status));
}

int main(int argc, char **argv) {
    if (argc > 1) return report(argv);
    self = argv[0];
    execs();
    spawns();
    waits();
}
