"""What the antennas are told: that a piece's set-up begins, that its service begins, and that it ends."""

from typing import Literal

from pydantic import Field

from relaysched.events.decisions import Answer, Piece
from relaysched.events.times import Time

PassType = Literal["pass.setup", "pass.start", "pass.end"]


class _Announced(Answer):
    seq: int = Field(description="Counts the entries of the passes stream, from 1.")
    type: PassType
    at: Time = Field(description="When it fell due.")
    task_id: str
    spacecraft: str
    service: str | None = None


class Pass(Piece, _Announced):
    """An entry of the passes stream, with its piece as it was planned at that moment."""

    late: bool = Field(default=False, description="The piece was already over when this was announced.")
    withdrawn: bool = Field(default=False, description="On an end: the piece was taken back and served nothing.")
    stays_on_link: bool = Field(
        default=False, description="On a set-up: the link of the piece before is still up. On an end: keep it up."
    )
