"""The outcomes that a script may want to tell apart. docs/reference/commands.md lists their exit codes."""

from basestation.errors import UserError


class UnreachableError(UserError):
    """No station was found, or it does not answer."""

    exit_code = 3


class AccessError(UserError):
    """There is no token, the station refuses it, or the station's certificate is not trusted."""

    exit_code = 4


class IncompleteError(UserError):
    """A deployment or a discovery ended without every node."""

    exit_code = 5


UNHEALTHY_EXIT_CODE = 6
# What a shell reports for a program ended by SIGINT, and by SIGPIPE.
INTERRUPTED_EXIT_CODE = 130
CLOSED_PIPE_EXIT_CODE = 141
