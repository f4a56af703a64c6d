"""Link failures for a replay to play. The daemon and `plan` ignore them."""

from pydantic import Field

from relaysched.config.section import Section


class Links(Section):
    """A link is an antenna with a spacecraft. Each fails by chance, whether or not it is in use."""

    failures_per_hour: float = Field(default=0, ge=0, le=60)
    down_s: int = Field(default=120, ge=1, le=86_400, description="How long a failure lasts, on average.")
    report_after_s: int = Field(default=10, ge=1, le=86_400, description="From the loss to its report.")
    seed: int = Field(default=0, ge=0, lt=2**63)
