"""The errors that Headrace raises on purpose. Each message names the cause and the remedy."""


class HeadraceError(Exception):
    """Base of every error that the user can mend."""


class StudyError(HeadraceError):
    """A setting is missing, unknown or out of range."""


class InputError(HeadraceError):
    """An input file cannot be read, or cannot mean what the study says it means."""


class OutputError(HeadraceError):
    """Results cannot be written. Earlier results are untouched."""


class LimitError(InputError):
    """An input is past a stated limit, or too large for this machine's memory."""
