"""Whether a count agrees with a stated rate, allowing for sampling."""

from scipy.stats import binom

RISK = 0.001  # that independent errors at exactly the stated rate break a bound


def at_most(rate, count, total):
    return count <= binom.ppf(1 - RISK, total, rate)


def at_least(rate, count, total):
    """A total of 0 fails, or a run that found nothing would pass."""
    return total > 0 and count >= binom.ppf(RISK, total, rate)
