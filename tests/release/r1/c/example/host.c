#define _XOPEN_SOURCE 700
#include "host.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

static int terminal = -1;
static uint8_t unsent[8192];
static size_t unsent_length;

bool host_open(const char *link_path) {
    struct termios mode;
    struct stat old;
    terminal = posix_openpt(O_RDWR | O_NOCTTY);
    if (terminal < 0 || grantpt(terminal) || unlockpt(terminal) || fcntl(terminal, F_SETFL, O_NONBLOCK))
        return false;
    /* Held open, so that a station that comes and goes is no error at this end. */
    int far_end = open(ptsname(terminal), O_RDWR | O_NOCTTY);
    if (far_end < 0 || tcgetattr(far_end, &mode))
        return false;
    mode.c_iflag = mode.c_oflag = mode.c_lflag = 0;
    if (!lstat(link_path, &old) && S_ISLNK(old.st_mode))
        unlink(link_path);
    return !tcsetattr(far_end, TCSANOW, &mode) && !symlink(ptsname(terminal), link_path);
}

bool host_write(const uint8_t *data, size_t length) {
    if (length > sizeof unsent - unsent_length)
        return false;
    memcpy(unsent + unsent_length, data, length);
    unsent_length += length;
    return true;
}

size_t host_exchange(uint8_t *data, size_t room, int wait_ms) {
    struct pollfd readable = {terminal, POLLIN, 0};
    ssize_t count = write(terminal, unsent, unsent_length);
    if (count > 0) {
        unsent_length -= (size_t)count;
        memmove(unsent, unsent + count, unsent_length);
    }
    count = poll(&readable, 1, wait_ms) > 0 ? read(terminal, data, room) : 0;
    return count > 0 ? (size_t)count : 0;
}

const char *host_typed_line(void) {
    static char line[80];
    static size_t length;
    struct pollfd readable = {STDIN_FILENO, POLLIN, 0};
    char typed;
    /* Reading its terminal would stop a program that runs in the background. */
    if (isatty(STDIN_FILENO) && tcgetpgrp(STDIN_FILENO) != getpgrp())
        return NULL;
    while (poll(&readable, 1, 0) > 0 && read(STDIN_FILENO, &typed, 1) == 1) {
        if (typed == '\n') {
            line[length] = '\0';
            length = 0;
            return line;
        }
        if (length + 1 < sizeof line)
            line[length++] = typed;
    }
    return NULL;
}

uint32_t host_milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000);
}
