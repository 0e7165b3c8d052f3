"""What the scenarios of all models have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from benders.scenario.errors import InputError, suggestion
from benders.scenario.validation import validate

SCENARIO_FILE = "scenario.toml"

READERS = {
    "booking": "benders.scenario.loading",
    "reservation": "benders.scenario.loading",
    "modular": "benders.transit.modular.scenario.loading",
    "first-train": "benders.transit.first_train.scenario.loading",
    "elastic": "benders.transit.elastic.scenario.loading",
}
"""Each model's module, with the class `SETTINGS` of its keys and `from_settings(file, settings)`."""


@dataclass(frozen=True, eq=False)
class BaseScenario:
    """A scenario of any model. Its `settings` are the keys of its file."""

    name: str
    path: Path | None  # The scenario file, unless it was built in memory.
    settings: Any

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with dotted keys replaced and checked, for which the tables are read again."""
        if self.path is None:
            raise self._error("a scenario that was built in memory cannot be changed; build another")
        settings = validate(self.settings.model_dump(), str(self.path), overrides, type(self.settings))
        return reader(settings.model, self.path).from_settings(self.path, settings)

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.path or self.name}: {cause}")


class SteppedScenario(BaseScenario):
    """A scenario whose vehicles leave on the step boundaries of a window."""

    @property
    def steps(self) -> int:
        """The number of steps, T. Vehicles leave on the boundaries 1 to T."""
        return self.settings.window.steps

    @property
    def step_s(self) -> int:
        """The length of a step in seconds."""
        return self.settings.window.step_s


def reader(model: object, file: Path) -> Any:
    """The module that reads a model's scenarios."""
    if not isinstance(model, str) or model not in READERS:
        hint = suggestion(str(model), READERS) or f"; the models are {', '.join(READERS)}"
        raise InputError(f"{file}: unknown model {model!r}{hint}")
    return import_module(READERS[model])


def scenario_name(file: Path, settings: Any) -> str:
    """The key `name`, or else the name of the scenario's folder."""
    return settings.name or file.resolve().parent.name


def table_path(file: Path, key: str, name: str | None) -> Path:
    """A table that the scenario names, by a path relative to itself."""
    if not name:
        raise InputError(f'{file}: the key {key!r} must name a table, as in {key} = "{key}.csv"')
    return file.parent / name.replace("\\", "/")
