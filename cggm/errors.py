"""The exception and the warning that users see, and a collector of logged warnings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A mistake in the data, the arguments or the settings.

    It is a `ValueError`. The message says where the mistake is, and what to do about it.

    Examples
    --------
    >>> import cggm
    >>> try:
    ...     cggm.simulate.chain(samples=1, inputs=5, outputs=5)
    ... except cggm.InputError as error:
    ...     print(error)
    samples is 1. Use at least 2.
    """


class TooFewSnps(InputError):
    """A refusal that more SNPs could have prevented."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before it converged, or a search missed its number of edges.

    It is a `UserWarning`. The best model that was found is still returned.

    Examples
    --------
    To make it an error, so that no such model goes unnoticed:

    >>> import warnings
    >>> import cggm
    >>> data = cggm.simulate.chain(samples=200, inputs=5, outputs=5)
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", cggm.ConvergenceWarning)
    ...     model = cggm.fit(data.X, data.Y, lambda_network=0.3, lambda_snp=0.3)
    >>> model.converged
    True
    """


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers each distinct warning that cggm logs, for the summary to repeat."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.getMessage() not in messages:
                messages.append(record.getMessage())

    logger, collector = logging.getLogger("cggm"), Collector(logging.WARNING)
    logger.addHandler(collector)
    try:
        yield messages
    finally:
        logger.removeHandler(collector)
