"""The options that every solving command shares."""

import math
import tomllib
from collections.abc import Callable
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])


def parse_value(text: str) -> Any:
    """A value as TOML reads it. Text needs no quotes, as a shell would remove them."""
    text = text.strip()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):
            return [parse_value(item) for item in text[1:-1].split(",")]
        return text


def _overrides(_context: click.Context, _option: click.Parameter, items: tuple[str, ...]) -> dict[str, Any]:
    overrides = {}
    for item in items:
        key, equals, value = item.partition("=")
        if not (key.strip() and equals):
            raise click.BadParameter(f"{item!r} is not KEY=VALUE, as in trains.count=40")
        overrides[key.strip()] = parse_value(value)
    return overrides


def _finite(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number")
    return value


_OPTIONS = [
    click.option(
        "--gap",
        type=click.FloatRange(min=0),
        callback=_finite,
        default=0.005,
        show_default=True,
        metavar="G",
        help="Stop when the plan is within this share of the bound: 0.01 is 1%, and 0 proves optimality.",
    ),
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0),
        callback=_finite,
        metavar="S",
        help="Stop after this many seconds with the best plan so far.",
    ),
    click.option("--root-only", is_flag=True, help="Stop when the root node ends."),
    click.option(
        "--solver",
        type=click.Choice(["auto", "gurobi", "scip"], case_sensitive=False),
        default="auto",
        show_default=True,
        help="The master's solver. auto is Gurobi if its licence accepts the model, and otherwise SCIP.",
    ),
    click.option(
        "--formulation",
        type=click.Choice(["arcs", "indicator"]),
        default="arcs",
        show_default=True,
        help="How the master describes a timetable.",
    ),
    click.option(
        "--inequalities/--no-inequalities", default=True, help="The indicator master's valid inequalities."
    ),
    click.option(
        "--tightening/--no-tightening", default=True, help="The indicator model's tight big-M values."
    ),
    click.option(
        "--method",
        type=click.Choice(["benders", "direct"]),
        default="benders",
        show_default=True,
        help="direct solves the model whole, without decomposition.",
    ),
    click.option("--threads", type=click.IntRange(min=1), metavar="N", help="The most threads to use."),
    click.option(
        "--seed",
        type=click.IntRange(0, 2 * 10**9),
        default=0,
        show_default=True,
        metavar="N",
        help="The solver's random seed.",
    ),
    click.option(
        "--set",
        "overrides",
        multiple=True,
        callback=_overrides,
        metavar="KEY=VALUE",
        help="Override a key of the scenario, as in --set trains.count=40. May be repeated.",
    ),
]


def solve_options(command: _Command) -> _Command:
    """Add the options. They reach the command as the keyword arguments of `benders.transit.solve`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
