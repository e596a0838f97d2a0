"""What can go wrong before solving starts."""


class InputError(ValueError):
    """A file that cannot be used. The message is one line: the file, the place and the cause."""


class LibraryError(RuntimeError):
    """PyNumero's compiled library is missing or cannot be used."""


class Malformed(Exception):
    """The cause alone, raised inside a parser. Its caller adds the file and the place."""
