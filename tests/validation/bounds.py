"""Whether a count agrees with a stated rate, allowing for sampling."""

from scipy.stats import binom

RISK = 0.001  # that independent errors at exactly the stated rate break a bound


def at_most(rate, count, total):
    return count <= binom.ppf(1 - RISK, total, rate)


def at_least(rate, count, total):
    """A total of 0 fails, or a run that found nothing would pass."""
    return total > 0 and count >= binom.ppf(RISK, total, rate)


def agrees(rate, count, total):
    """For a limit that the manual warns of, which is untrue if it is far off on either side."""
    return at_least(rate, count, total) and at_most(rate, count, total)
