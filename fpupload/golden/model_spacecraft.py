"""Our own spacecraft, as the other party of a dialogue."""

from fpupload.golden.protocol import (
    Answer,
    AskWords,
    Boot,
    ReadClock,
    Request,
    TelemetryPacket,
    Word,
)
from fpupload.onboard.table_handling import OnboardModel


class ModelSpacecraft:
    """Our onboard model, answering a dialogue's requests. The first request must be a Boot."""

    _spacecraft: OnboardModel

    def ask(self, request: Request) -> list[Answer]:
        if isinstance(request, Boot):
            self._spacecraft = OnboardModel(request.hardware())
            return []
        if isinstance(request, AskWords):
            return [Word(laser, value) for laser, value in self._spacecraft.words().items()]
        if isinstance(request, ReadClock):
            reports = self._spacecraft.advance(request.now)
        else:
            reports = self._spacecraft.receive(request.raw)
        return [TelemetryPacket(report.to_bytes()) for report in reports]
