"""What all parts of a result are made of. Figures are rounded as they enter, so a result in memory equals its file."""

import math
from collections import Counter
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from tnep_engine.scenario.rows import PlanRow


def rounded(decimals: int) -> AfterValidator:
    return AfterValidator(
        lambda value: None if value is None or not math.isfinite(value) else round(value, decimals) + 0.0
    )


# Millions, MW, MVAr, km, degrees and prices; then loadings, voltages and shares. `None` is "no figure".
Figure = Annotated[float, rounded(4)]
MaybeFigure = Annotated[float | None, rounded(4)]
Fine = Annotated[float, rounded(6)]
MaybeFine = Annotated[float | None, rounded(6)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True)


class Between(Record):
    id: str
    from_bus: str = Field(validation_alias="from", serialization_alias="from")
    to_bus: str = Field(validation_alias="to", serialization_alias="to")
    circuits: int


class BuiltLine(Between):
    type: str | None
    year: int
    cost_m: Figure


class BuiltEquipment(Record):
    """Anything on offer but circuits."""

    id: str
    kind: Literal["upgrade", "link", "storage", "generator"]
    count: int
    year: int
    cost_m: Figure


Built = TypeVar("Built", BuiltLine, BuiltEquipment)


class BuiltSubstation(Record):
    bus: str
    voltage_kv: float
    year: int
    cost_m: Figure


class BuiltVarSource(Record):
    bus: str
    mvar: Figure
    year: int
    cost_m: MaybeFigure


class BuiltPlan(Record):
    lines: tuple[BuiltLine, ...]
    substations: tuple[BuiltSubstation, ...]
    var_sources: tuple[BuiltVarSource, ...]
    equipment: tuple[BuiltEquipment, ...] = ()

    @property
    def takes_offers(self) -> bool:
        """Whether it builds any circuits or equipment."""
        return bool(self.lines or self.equipment)

    @property
    def equipment_by_id(self) -> Counter[str]:
        """Over all stages."""
        return Counter(row.id for row in self.equipment for _ in range(row.count))

    @property
    def circuits(self) -> int:
        return sum(line.circuits for line in self.lines)

    @property
    def circuits_by_id(self) -> Counter[str]:
        """Over all stages."""
        circuits = Counter[str]()
        for line in self.lines:
            circuits[line.id] += line.circuits
        return circuits

    @property
    def cost_m(self) -> float:
        """Undiscounted."""
        tables = self.lines, self.equipment, self.substations, self.var_sources
        return sum(row.cost_m or 0 for rows in tables for row in rows)

    def beyond(self, shared: "BuiltPlan") -> "BuiltPlan":
        """What this plan builds besides a part of it."""
        lines = {(row.id, row.year): row for row in shared.lines}
        equipment = {(row.id, row.year): row for row in shared.equipment}
        return BuiltPlan(
            lines=_less(self.lines, lines, "circuits"),
            equipment=_less(self.equipment, equipment, "count"),
            substations=tuple(row for row in self.substations if row not in shared.substations),
            var_sources=tuple(row for row in self.var_sources if row not in shared.var_sources),
        )

    def as_given(self) -> tuple[PlanRow, ...]:
        given = PlanRow.model_construct
        lines = (given(id=row.id, circuits=row.circuits, type=row.type, year=row.year) for row in self.lines)
        return *lines, *(given(id=row.id, circuits=row.count, year=row.year) for row in self.equipment)


def _less(rows: tuple[Built, ...], shared: dict[tuple[str, int], Built], size: str) -> tuple[Built, ...]:
    left = []
    for row in rows:
        if (part := shared.get((row.id, row.year))) is None:
            left.append(row)
        elif more := getattr(row, size) - getattr(part, size):
            left.append(row.model_copy(update={size: more, "cost_m": round(row.cost_m - part.cost_m, 4)}))
    return tuple(left)
