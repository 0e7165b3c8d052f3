"""The service model's entry in the registry."""

from benders.scenario.gtfs.choosing import LINE_OPTIONS
from benders.transit.plugin import Plugin
from benders.transit.service import example, report
from benders.transit.service.explaining import explain
from benders.transit.service.importing import import_route
from benders.transit.service.plan import ServicePlan
from benders.transit.service.reading import read
from benders.transit.service.settings import ServiceSettings
from benders.transit.service.solving import evaluate, solve
from benders.transit.service.study import fleet

MODEL = Plugin(
    settings=ServiceSettings,
    read=read,
    example=example.files,
    plan=ServicePlan,
    solve=solve,
    options=("problem", "today"),
    evaluate=evaluate,
    from_gtfs=import_route,
    feed_options=LINE_OPTIONS,
    opening=report.opening,
    figures=report.figures,
    explain=explain,
    report=report.page,
    for_report={"today": True},
    measures=(
        "average_wait_minutes",
        "trips",
        "sets",
        "train_minutes",
        "shifted",
        "detained",
        "waiting_minutes",
        "subsidy",
    ),
    fleet=fleet,
)
