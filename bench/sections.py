"""The sections of the page of measurements: for each its benchmarks, its method and its table."""

from statistics import geometric_mean

import experiments
import peer_table
from tables import listing

OPENING = """# Measurements

`make measurements` runs the benchmarks in `bench/` and writes this page; `make bench` runs the quick ones. The machine
has two cores of an AMD EPYC, and Gurobi has only its bundled licence. Each figure is from one run. The method `auto` and the
whole processes of the line models had both cores; the rest had one while the other was busy. Times vary by up to a factor of
two between runs, so compare ratios.
[Testing](testing.md#public-data) says where the public data is from. Demand is synthetic, but for BMRCL's ridership on
Bengaluru's lines, whose fares and policy are assumed."""


def auto(runs):
    missed = [run for run in runs if run["extra_info"].get("missed")]
    proved = [run["extra_info"]["seconds"] for run in runs if run["extra_info"]["outcome"] == "solved"]
    text = (
        f"It proves {len(proved)} of {len(runs)} files within 60 s, in {geometric_mean(proved):.1f} s in the geometric "
        f"mean. On {len(runs) - len(missed)} it takes at most 1.5 times the better direct solve plus 3 s."
    )
    return text + ("\n\n" + listing("outcome", "seconds", "direct")(missed) if missed else "")


def overhead(runs):
    shares = sorted(run["extra_info"]["python_share"] for run in runs)
    return f"It is {geometric_mean(shares):.0%} in the geometric mean, and from {shares[0]:.0%} to {shares[-1]:.0%}."


SECTIONS = {
    "Against other solvers": (
        "peers::race",
        """The time to a proven gap of 0.01%, with each solver in turn on one core, and 60 s each (`BENDERS_BENCH_LIMIT`). Ours is
`--method benders`. HiGHS and SCIP solve the whole model, and each rival has the best of the settings tried. Names that end
in `.11` are fresh draws from `bench/families.py`; the last four families there were written after the methods. A run that
reached the limit counts as the limit, and wrong and failed runs are left out of the means. The bundled licence holds back
BendersLib and mpi-sppy. In a fresh install, our first run spends about 10 s on compiling, and that is counted. Here it falls
on `network_design.11` and `4node_1024`, which ran side by side, and take about 3 s and 4 s once compiled.""",
        peer_table.table,
    ),
    "With ten times the scenarios": ("peers::tenfold", "As above, with twice the limit.", peer_table.table),
    "The method auto": (
        "peers::auto",
        "The default for model files, on two cores: five families, and SMPS, OR-Library and MIPLIB files.",
        auto,
    ),
    "Time outside the solvers": (
        "overhead::python_share",
        "The share of a run on one thread that is the engine's own Python, on the instances of the first table.",
        overhead,
    ),
    "The variants' root bounds": (
        "variants::root variants::ladder variants::seed",
        """Deterministic runs on the settings of the booking paper's Table 5, with synthetic demand (`bench/instances.py`). Its
indicator master is too large for the bundled licence, and runs on SCIP. The ladder's, by number of trains, fits Gurobi.
`make measurements ARGS="-k variants"` repeats this section and the next three.""",
        experiments.root_tables,
    ),
    "The paper's formulation to its gap of 5%": (
        "variants::full",
        "The settings of its Table 9, on SCIP.",
        listing("objective", "bound", "gap", "seconds"),
    ),
    "The variants' times": (
        "variants::profile",
        """To a gap of 0.1% within 4 s: A to L on arcs, six arc instances with other fares, eight rungs of the ladder, and five
textbook families. A curve gives the share of instances that a variant ends within a factor of the fastest one's time. The
means are geometric, shifted by 1 s.""",
        experiments.profile,
    ),
    "The paper's conclusions": (
        "variants::root variants::ladder variants::without variants::profile",
        "Bounds are those of the indicator and ladder tables, and times those of the profile.",
        experiments.conclusions,
    ),
    "Growth": (
        "scaling::ten_times_the_scenarios loading::ten_times_the_taps",
        "From 100 to 1,000 scenarios of a location model, by round; and from one to ten million tap-in records.",
        listing("time_growth", "memory_growth"),
    ),
    "Estimated pairs": (
        "counts::estimate",
        """BMRCL's trips of a Tuesday, a Thursday and a Sunday, summed to hourly entries and exits at its 83 stations and estimated
back. The errors are in the Purple Line's section loads from 07:00 to 10:00: the mean, that on the fullest section, and the worst.""",
        listing("mean", "fullest", "worst"),
    ),
    "Lines": (
        "booking::whole_process reservation::whole_process days::four_days_against_one",
        """Whole processes, with their output. `purple` has 37 stations and 87,000 passengers. `q5` and the second `purple`
are of the reservation model.""",
        listing("gap", "seconds", "megabytes"),
    ),
    "Full lines": (
        "booking::full_lines",
        """Whole processes to 0.5% within 30 s: the Purple Line's whole day, its morning with cheap and with free shifts, a
synthetic line with two crowds, and the morning with fewer places than 1,600. The ratio is to the same line with room to
spare, and the last column is the factor that writing the output adds.""",
        listing("gap", "seconds", "ratio", "with_report"),
    ),
    "The service model": (
        "service::whole_process",
        """Both directions of the Purple Line, to gaps of 0.5%, 2% and 1%: 3.5 hours with 40 sets, the same with 36, and 18 hours
with 44. A unit is the time of the booking model's `purple`. The undecomposed model gets five times our time, and takes
11 GB; it is not tried on the whole day.""",
        listing("objective", "gap", "seconds", "units", "direct_status"),
    ),
    "Another line": (
        "green_line::whole_process",
        """Whole processes to 0.5% on Bengaluru's Green Line, 07:00 to 10:00, each of which first routes the network's counts.
The booking model has 36 trains. The service has 30 sets, and two inner turning stations unless the row says otherwise.
The last row and the wide headways led to a change of method; the other rows are of a line that nothing was tuned on.""",
        listing("objective", "gap", "seconds"),
    ),
    "Ratios": (
        "booking::against_the_undecomposed_model modular::line6_against_the_milp studies::ten_point_sweep",
        """The first rows have the undecomposed model's time over ours, and it is stopped at the ratio shown. The last has
a sweep's time over that of ten separate runs.""",
        listing("seconds", "ratio", "direct_status"),
    ),
    "Reservation against neighbourhood search": (
        "reservation::against_the_papers_search",
        """The sizes of the paper's Table 7, with each method's cost and time. Benders and `direct` are asked for 0.1%, and
`direct` has `BENDERS_BENCH_LIMIT=20` seconds.""",
        listing("Benders", "ALNS", "LNS", "direct"),
    ),
    "First trains": (
        "first_train::a_network_of_beijings_size",
        "Synthetic networks of Beijing's size, by seed: 9 two-way lines, 240 transfers, windows of 20 minutes, 27 buses.",
        listing("initial_objective", "sequential_objective", "objective", "bound", "gap", "seconds"),
    ),
    "Elastic demand": (
        "elastic::whole_process elastic::the_papers_tables",
        """Gains over today's timetable. `railway` and the paper's cases are a synthetic network of 47 stations and 388
trains. Athens has LinTim's stops and matrix (University of Goettingen) with synthetic times and fares, and BART its feed
with synthetic demand, so the gains say nothing of either metro. Those with pricing extrapolate far from today's fares.""",
        listing("gain", "market_share", "seconds"),
    ),
}
