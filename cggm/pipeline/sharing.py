"""How jobs that can run at the same time share one machine's cores.

Each job has steps that use one core, such as starting up. So two jobs often end sooner side by
side, with some of the cores each, than one after the other with all of them.
"""

from typing import NamedTuple


class Work(NamedTuple):
    """Seconds on one core."""

    serial: float
    parallel: float  # that more cores can share

    def seconds(self, cores: int) -> float:
        return self.serial + self.parallel / cores

    def then(self, later: "Work") -> "Work":
        return Work(self.serial + later.serial, self.parallel + later.parallel)


class Share(NamedTuple):
    seconds: float  # until both have ended
    first: int  # its cores
    second: int


def share_cores(first: Work, second: Work, cores: int) -> Share:
    """The quickest way. If both get all the cores, they take turns."""
    in_turn = Share(first.then(second).seconds(cores), cores, cores)
    side_by_side = (
        Share(max(first.seconds(own), second.seconds(cores - own)), own, cores - own)
        for own in range(1, cores)
    )
    return min([in_turn, *side_by_side])
