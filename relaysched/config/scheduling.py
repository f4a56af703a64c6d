"""The settings that decide what the engine answers. A replay needs these and no others."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from relaysched.config.section import Section
from relaysched.errors import did_you_mean

Algorithm = Literal["best", "tscbt", "greedy", "ha-mcd", "ha-tp"]
Objective = Literal["completion", "priority", "time", "fair"]
Insertion = Literal["earliest", "latest", "random"]

DAY_S = 86_400
Seconds = Annotated[int, Field(ge=0, le=3660 * DAY_S)]


class Rules(Section):
    setup_s: Seconds = 360
    teardown_s: Seconds = 240
    min_piece_s: Seconds = 60
    spacecraft_exclusive: bool = True
    switch_s: Seconds | None = Field(default=None, description="Between two pieces that stay on one link.")


class Policy(Section):
    algorithm: Algorithm = "best"
    objective: Objective = "completion"
    insertion: Insertion = "earliest"
    freeze_s: Seconds = 600
    firm_s: Seconds | None = None
    keep_share: float = Field(default=0.9, ge=0, le=1, description="Of its minimum, for a victim to keep its pieces.")
    series_ahead_s: Seconds = 7 * DAY_S
    seed: int = Field(default=0, ge=0, lt=2**63)


class Service(Section):
    """Defaults for the tasks that ask for it. They go before `[rules]`."""

    setup_s: Seconds | None = None
    teardown_s: Seconds | None = None
    rate_bps: float | None = Field(default=None, gt=0, le=1e15)
    exclusive: bool = Field(default=True, description="If false, its tasks may run beside the spacecraft's others.")


class Customer(Section):
    hours_per_week: float | None = Field(default=None, ge=0, le=1e6, description="Of antenna time. Default: any.")


class Antenna(Section):
    relay: str | None = None
    services: tuple[str, ...] | None = Field(default=None, description="Default: any.")
    beams: int = Field(default=1, ge=1, le=256, description="Tasks served at once.")
    members: tuple[str, ...] = Field(default=(), description="The antennas that this array joins.")
    field_of_view_deg: float | None = Field(default=None, gt=0, le=180, description="In place of the one in [orbits].")
    sun_exclusion_deg: float | None = Field(default=None, ge=0, le=180, description="In place of the one in [orbits].")


class Optimizer(Section):
    """The background search of `algorithm = "best"`."""

    enabled: bool = True
    every_s: float = Field(default=5, gt=0, description="Wall-clock seconds between the daemon's searches.")
    iterations: int = Field(default=6000, gt=0, description="Moves tried in one live search.")
    replay_every_s: int = Field(default=600, gt=0, description="Simulated seconds between a replay's searches.")


class Limits(Section):
    entry_bytes: int = Field(default=8 * 2**20, gt=0)
    nesting: int = Field(default=16, ge=4, le=100)
    windows_per_event: int = Field(default=50_000, gt=0)
    events_per_set: int = Field(default=20_000, gt=0)
    horizon_s: Seconds = 400 * DAY_S
    open_tasks: int = Field(default=100_000, gt=0)
    series_occurrences: int = Field(default=1000, gt=0, description="Of one series, within policy.series_ahead_s.")


class Retention(Section):
    memory_s: Seconds = Field(default=2 * DAY_S, gt=0, description="How long the engine remembers the past.")


class Scheduling(Section):
    rules: Rules = Rules()
    policy: Policy = Policy()
    services: dict[str, Service] = Field(default_factory=dict)
    antennas: dict[str, Antenna] = Field(default_factory=dict)
    customers: dict[str, Customer] = Field(default_factory=dict)
    optimizer: Optimizer = Optimizer()
    limits: Limits = Limits()
    retention: Retention = Retention()

    @field_validator("antennas")
    @classmethod
    def _arrays_join_plain_antennas(cls, antennas: dict[str, Antenna]) -> dict[str, Antenna]:
        plain = [name for name, antenna in antennas.items() if not antenna.members]
        for name, antenna in antennas.items():
            if antenna.members and antenna.beams > 1:
                raise ValueError(f"the array {name!r} serves one task at a time, so it cannot have beams")
            for member in antenna.members:
                if antenna.members.count(member) > 1:
                    raise ValueError(f"the array {name!r} lists its member {member!r} twice")
                if member in antennas and member not in plain:
                    raise ValueError(f"the array {name!r} has the member {member!r}, which is an array itself")
                # Settings that name only arrays leave the dishes to the windows, as settings without antennas do.
                if plain and member not in plain:
                    hint = did_you_mean(member, plain) or "; give it a table of its own, which may be empty"
                    raise ValueError(f"the array {name!r} has the unknown member {member!r}{hint}")
        return antennas

    @property
    def searches(self) -> bool:
        return self.policy.algorithm == "best" and self.optimizer.enabled

    def relay_of(self, antenna: str) -> str:
        known = self.antennas.get(antenna)
        return known.relay if known and known.relay else antenna

    def scheduling(self) -> "Scheduling":
        """These tables alone, without a subclass's addresses and secrets."""
        return Scheduling(**{name: getattr(self, name) for name in Scheduling.model_fields})
