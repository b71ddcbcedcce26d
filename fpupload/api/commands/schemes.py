"""`schemes`: the locking schemes."""

from dataclasses import dataclass

from fpupload.api.classes.result import Result, result_of
from fpupload.constellation.layout import BEATNOTES
from fpupload.constellation.scheme import Scheme, all_schemes
from fpupload.reporting.terminal import Lines


@dataclass(frozen=True)
class Lock:
    laser: int
    source: int
    distant: bool


@dataclass(frozen=True)
class SchemeFacts:
    name: str
    primary: int
    locks: list[Lock]
    non_locking: list[str]
    n1: list[list[int]]
    n2: list[list[int]]


@dataclass(frozen=True)
class SchemeList:
    schemes: list[SchemeFacts]

    def summary(self) -> Lines:
        yield "laser<adjacent laser, laser<<distant laser"
        yield "Scheme  " + "".join(f"O{n:<7}" for n in range(1, 6)) + "Non-locking"
        for scheme in self.schemes:
            locks = [f"{k.laser}{'<<' if k.distant else '<'}{k.source}" for k in scheme.locks]
            columns = "".join(f"{cell:<8}" for cell in (scheme.name, *locks))
            yield columns + " ".join(scheme.non_locking)


def schemes() -> Result:
    """The 36 locking schemes. The matrices' rows are B11, B12, ..., B33."""
    return result_of(SchemeList([_facts(scheme) for scheme in all_schemes().values()]))


def _facts(scheme: Scheme) -> SchemeFacts:
    return SchemeFacts(
        scheme.name,
        scheme.primary,
        [Lock(x, scheme.source(x), x in scheme.distant_locks) for x in scheme.lasers],
        [f"B{BEATNOTES[index]}" for index in scheme.non_locking],
        scheme.doppler_matrix.astype(int).tolist(),
        scheme.offset_matrix.astype(int).tolist(),
    )
