"""The exceptions that polarcut raises. Whatever an oracle or a user's callback raises reaches the caller as it is."""

from collections.abc import Iterator
from contextlib import contextmanager

from ._result import Result


class InputError(ValueError):
    """The input is malformed, breaks a domain condition, or holds something unsupported."""


class OracleError(RuntimeError):
    """An oracle returned no finite number, or lacks its declared curvature."""


class SolverError(RuntimeError):
    """The solver refused a call."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve on HiGHS. `result` holds the best solution so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"the best objective so far is {self.result.objective}"


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Says how to get a solver's package if importing it fails."""
    try:
        yield
    except ModuleNotFoundError as missing:
        message = f"polarcut.{extra} needs {missing.name}: pip install {missing.name}"
        raise ModuleNotFoundError(message, name=missing.name) from None
