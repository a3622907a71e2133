"""The stretches of the genome that a large study's scans are scattered over, a job for each."""

from dataclasses import dataclass

FOLDER = "work/stretches/{stretch}"


@dataclass(frozen=True)
class Stretch:
    number: int  # from 1
    count: int

    @classmethod
    def all(cls, count: int) -> list["Stretch"]:
        """There are none if a scan is not scattered."""
        return [cls(number + 1, count) for number in range(count if count > 1 else 0)]

    @property
    def name(self) -> str:
        return f"{self.number}_of_{self.count}"

    @property
    def folder(self) -> str:
        """Its files are under this path in the outdir."""
        return FOLDER.format(stretch=self.name)

    def holds(self, share: float) -> bool:
        """Whether it has the place that lies this share of the way along the genome."""
        return int(share * self.count) + 1 == self.number


WHOLE = Stretch(1, 1)
