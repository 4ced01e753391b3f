#include "show.h"
#include <termios.h>

static void in_session(int master) {
    struct termios modes;
    struct winsize size;
    char text[16] = "";
    int waiting;
    setsid();
    int terminal = open(ptsname(master), O_RDWR | O_NOCTTY);
    SHOW(ioctl(terminal, TIOCSCTTY, 0));
    SHOW(tcgetpgrp(terminal) == getpid() && tcgetsid(terminal) == getpid());
    SHOW(isatty(terminal) - isatty(0));
    SHOW(strcmp(ttyname(terminal), ptsname(master)));

    sigset_t resized = set_of(SIGWINCH), interrupted = set_of(SIGINT);
    mask(SIG_BLOCK, SIGWINCH), mask(SIG_BLOCK, SIGINT);
    SHOW(ioctl(master, TIOCSWINSZ, &(struct winsize){24, 100}) | ioctl(terminal, TIOCGWINSZ, &size));
    SHOW(size.ws_col);
    SHOW(sigwaitinfo(&resized, NULL));
    write(master, "\3", 1);
    SHOW(sigwaitinfo(&interrupted, NULL));

    write(master, "ab\177c\n", 5);
    SHOW(read(terminal, text, sizeof text));
    SHOW_TEXT(text);
    SHOW(tcgetattr(terminal, &modes));
    cfmakeraw(&modes);
    SHOW(tcsetattr(terminal, TCSAFLUSH, &modes) | tcgetattr(terminal, &modes));
    SHOW(modes.c_lflag);
    write(master, "\3", 1);
    SHOW(poll(&(struct pollfd){terminal, POLLIN}, 1, -1) + ioctl(terminal, FIONREAD, &waiting));
    SHOW(waiting);
    SHOW(tcdrain(terminal) | tcflush(terminal, TCIFLUSH));
    SHOW(ioctl(terminal, TIOCGWINSZ, UNMAPPED));

    int status;
    pid_t background = IN_CHILD(setpgid(0, 0); read(terminal, text, 1));
    SHOW(waitpid(background, &status, WUNTRACED) > 0 ? WSTOPSIG(status) : 0);
    kill(background, SIGKILL);
}

int main(void) {
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    SHOW(grantpt(master) | unlockpt(master));
    SHOW(status_of(IN_CHILD(in_session(master))));
}
