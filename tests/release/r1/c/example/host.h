/* Stands in for the gateway's UART and timer, with a POSIX pseudo-terminal and clock. */
#ifndef HOST_H
#define HOST_H

#include "bs_codec.h"

/* Makes the pseudo-terminal and a symlink to it. False, with errno set, if it cannot. */
bool host_open(const char *link_path);
/* Takes all of the bytes or none, as a UART's transmit buffer would. */
bool host_write(const uint8_t *data, size_t length);
/* Passes on what was written, then waits a little for bytes to read. */
size_t host_exchange(uint8_t *data, size_t room, int wait_ms);
/* A whole line from standard input, or NULL if there is none yet. */
const char *host_typed_line(void);
uint32_t host_milliseconds(void);

#endif
