"""`schemes`: the locking schemes."""

from fpupload.api.result import Result
from fpupload.constellation.layout import BEATNOTES
from fpupload.constellation.scheme import all_schemes


def schemes() -> Result:
    """The 36 locking schemes. The matrices' rows are B11, B12, ..., B33."""
    listed = [
        {
            "name": scheme.name,
            "primary": scheme.primary,
            "locks": [
                {
                    "laser": laser,
                    "source": scheme.source(laser),
                    "distant": laser in scheme.distant_locks,
                }
                for laser in scheme.lasers
            ],
            "non_locking": [f"B{BEATNOTES[index]}" for index in scheme.non_locking],
            "n1": scheme.doppler_matrix.astype(int).tolist(),
            "n2": scheme.offset_matrix.astype(int).tolist(),
        }
        for scheme in all_schemes().values()
    ]
    return Result({"schemes": listed})
