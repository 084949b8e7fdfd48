"""Errors whose message is written for the user, and is shown without a traceback."""


class UserError(Exception):
    """Something that the user can put right. The message names the cause."""

    exit_code = 1


class InputError(UserError):
    """A file, flag, setting or request that is wrong in itself."""

    exit_code = 2


class NotFoundError(UserError):
    """A request for something that does not exist."""


class ConflictError(UserError):
    """A sound request that the present state rules out."""


class BusyError(UserError):
    """A limit has been reached; the same request may succeed later."""


class StorageError(UserError):
    """The database cannot be opened or written."""
