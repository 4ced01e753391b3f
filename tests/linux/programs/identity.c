// What a process can learn about itself.
#include "show.h"
#include <dirent.h>
#include <elf.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/utsname.h>

static int initialised = 1;
static __thread int thread_local = 3;

static void show_mapping(void *place) {
    FILE *maps = fopen("/proc/self/maps", "r");
    for (char line[PAGE]; fgets(line, sizeof line, maps);) {
        char access[5], name[PAGE] = "";
        unsigned long start, end;
        sscanf(line, "%lx-%lx %4s %*x %*s %*d %s", &start, &end, access, name);
        if (start <= (uintptr_t)place && (uintptr_t)place < end) dprintf(1, "%s %s\n", access, name);
    }
    fclose(maps);
}

static void *count_tasks(void *unused) {
    struct dirent **entries;
    char path[64];
    SHOW(scandir("/proc/self/task", &entries, NULL, NULL));
    SHOW(atoi(strstr(READ_FILE("/proc/self/status"), "Threads:") + 8));
    sprintf(path, "/proc/self/task/%ld/stat", syscall(SYS_gettid));
    SHOW(atol(READ_FILE(path)) == syscall(SYS_gettid));
    return NULL;
}

int main(int argc, char **argv, char **envp) {
    char text[PAGE] = "";
    struct stat by_link, by_name;
    for (int i = 0; i < argc; i++) SHOW_TEXT(argv[i]);
    for (; *envp; envp++) SHOW_TEXT(*envp);
    SHOW(readlink("/proc/self/exe", text, sizeof text));
    SHOW_TEXT(text);
    SHOW(stat("/proc/self/exe", &by_link) | stat(argv[0], &by_name));
    SHOW(by_link.st_ino == by_name.st_ino);
    SHOW(lseek(open("/proc/self/exe", O_RDONLY), 0, SEEK_END) == by_name.st_size);
    SHOW(read(open("/proc/self/cmdline", O_RDONLY), text, sizeof text));
    SHOW_TEXT(READ_FILE("/proc/self/environ"));
    SHOW_TEXT(READ_FILE("/proc/self/comm"));
    SHOW(prctl(PR_SET_NAME, "renamed"));
    SHOW_TEXT(strtok(READ_FILE("/proc/self/status"), "\n"));

    show_mapping(main), show_mapping(&initialised), show_mapping(text), show_mapping(printf);
    pthread_attr_t attributes;
    void *stack;
    size_t size;
    SHOW(pthread_getattr_np(pthread_self(), &attributes) ||
         pthread_attr_getstack(&attributes, &stack, &size));
    SHOW((uintptr_t)text - (uintptr_t)stack < size);
    join(start(count_tasks, NULL));

    struct utsname system;
    SHOW_TEXT((uname(&system), system.machine));
    SHOW_TEXT((char *)getauxval(AT_EXECFN));
    SHOW(getauxval(AT_PAGESZ) + getauxval(AT_PHNUM) + thread_local);
    SHOW(sysconf(_SC_NPROCESSORS_ONLN));
    return 42;
}
