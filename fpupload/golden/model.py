"""Our own spacecraft, as the other party of a dialogue."""

from fpupload.golden.protocol import Answer, AskWords, Boot, Request, Telemetry, Time, Word
from fpupload.onboard.spacecraft import Spacecraft


class Model:
    """The first request must be a Boot."""

    _spacecraft: Spacecraft

    def ask(self, request: Request) -> list[Answer]:
        if isinstance(request, Boot):
            self._spacecraft = Spacecraft(request.hardware())
            return []
        if isinstance(request, AskWords):
            return [Word(laser, value) for laser, value in self._spacecraft.words().items()]
        if isinstance(request, Time):
            reports = self._spacecraft.advance(request.now)
        else:
            reports = self._spacecraft.receive(request.raw)
        return [Telemetry(report.to_bytes()) for report in reports]
