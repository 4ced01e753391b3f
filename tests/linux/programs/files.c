#include "show.h"
#include <dirent.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/sendfile.h>
#include <sys/statfs.h>
#include <sys/uio.h>
#include <utime.h>

static void list(const char *path) {
    struct dirent **entries;
    for (int i = 0, count = scandir(path, &entries, NULL, alphasort); i < count; i++)
        SHOW_TEXT(entries[i]->d_name);
}

static void transfers(void) {
    char first[4] = "", second[8] = "";
    int fd = open("data", O_RDWR | O_CREAT | O_EXCL, 0640), copy = open("copy", O_RDWR | O_CREAT, 0600);
    SHOW(fd);
    SHOW(writev(fd, (struct iovec[]){{"hello ", 6}, {NULL, 0}, {"world", 5}}, 3));
    SHOW(pwrite(fd, "W", 1, 6));
    SHOW(lseek(fd, 0, SEEK_SET));
    SHOW(readv(fd, (struct iovec[]){{first, 3}, {second, 7}}, 2));
    SHOW_TEXT(second);
    SHOW(sendfile(copy, fd, &(off_t){2}, 5));
    SHOW_TEXT(READ_FILE("copy"));
    SHOW(ftruncate(copy, 2));

    char *edge = (char *)pages(2, RW, MAP_PRIVATE) + PAGE;
    mprotect(edge, PAGE, PROT_NONE);
    SHOW(pread(fd, edge - 11, 100, 0));
    SHOW(pread(fd, edge, 1, 0));
    SHOW(pread(fd, UNMAPPED, 1, 100));
    SHOW(write(fd, UNMAPPED, 1));
    SHOW(write(99, UNMAPPED, 1));
    SHOW(write(fd, NULL, 0));
    SHOW(open(UNMAPPED, O_RDONLY));
    SHOW(syscall(SYS_fstat, fd, UNMAPPED));
    close(fd), close(copy);
}

static void names(void) {
    struct stat status;
    char text[PAGE] = "";
    int watcher = inotify_init1(0);
    SHOW(mkdir("folder", 0700));
    SHOW(inotify_add_watch(watcher, "folder", IN_MOVED_TO));
    SHOW(rename("copy", "folder/moved"));
    SHOW(read(watcher, text, sizeof text));
    SHOW_TEXT(text + sizeof(struct inotify_event));
    SHOW(symlink("data", "soft") | link("data", "hard") | chmod("soft", 0604));
    SHOW(readlink("soft", text, 3));
    SHOW(syscall(SYS_utime, "data", &(struct utimbuf){1000, 2000}));
    SHOW(syscall(SYS_stat, "soft", &status));
    dprintf(1, "%o %ld %ld %ld\n", status.st_mode, (long)status.st_nlink, status.st_size, status.st_mtime);
    SHOW(lstat("soft", &status) || S_ISLNK(status.st_mode));
    SHOW(access("missing", F_OK));
    SHOW(rmdir("folder"));
    SHOW(statfs(".", &(struct statfs){0}));
    SHOW(chdir("folder"));
    SHOW_TEXT(strrchr(getcwd(text, sizeof text), '/'));
    list("..");
    SHOW(syscall(SYS_getdents, open(".", O_DIRECTORY), text, sizeof text));
    SHOW(chdir(".."));
}

static void locks(void) {
    int fd = open("data", O_RDWR);
    struct flock lock = {.l_type = F_WRLCK};
    SHOW(fcntl(fd, F_SETLKW, &lock) | flock(fd, LOCK_EX));
    SHOW(status_of(IN_CHILD(fcntl(fd, F_GETLK, &lock); SHOW(lock.l_pid == getppid());
                            SHOW(flock(open("data", O_RDWR), LOCK_EX | LOCK_NB)))));
}

static int first_used_without_descriptors(int *numbers) { return numbers[1]; }

static void descriptors(void) {
    int pair[2], last = -1;
    SHOW(syscall(SYS_close_range, 3, ~0u, 0));
    for (int fd = 3; fd < 5000; fd++)
        if (close(fd) == 0) SHOW(fd);
    list("/proc/self/fd");
    SHOW(pipe2(pair, O_CLOEXEC | O_NONBLOCK));
    SHOW(read(pair[0], &last, 1));
    SHOW(fcntl(pair[1], F_GETFL));
    SHOW(fcntl(pair[0], F_DUPFD, 20));
    SHOW(dup2(pair[0], pair[0]));
    SHOW(dup2(pair[0], 21));
    SHOW(fcntl(21, F_GETFD));

    struct rlimit files;
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    // The kernel's table grows to the highest number in use.
    if (files.rlim_max <= 1 << 20 && !setrlimit(RLIMIT_NOFILE, &files)) {
        SHOW(dup2(0, files.rlim_max - 1));
        SHOW(close(files.rlim_max - 1));
        SHOW(dup2(0, files.rlim_max));
    }

    SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){30, 40}));
    SHOW(dup2(0, 30));
    SHOW(fcntl(0, F_DUPFD, 30));
    for (int fd; (fd = open("data", O_RDONLY)) >= 0;) last = fd;
    SHOW(last);
    SHOW(dup(0));
    SHOW(first_used_without_descriptors(pair));
    close(last);
    SHOW(pipe(pair));
    SHOW(dup(0));
    syscall(SYS_close_range, 3, ~0u, 0);
    SHOW(system("ulimit -Sn; ulimit -Hn"));
}

int main(void) {
    transfers();
    names();
    locks();
    descriptors();
}
