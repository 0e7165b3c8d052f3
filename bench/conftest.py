def pytest_terminal_summary(terminalreporter, config):
    """Show the figures that the benchmarks recorded, and then the targets that they missed."""
    runs = config._benchmarksession.benchmarks
    terminalreporter.section("figures")
    for run in runs:
        figures = (f"{name} {value}" for name, value in run.extra_info.items() if not isinstance(value, list))
        terminalreporter.write_line(f"{run.name}: {', '.join(figures)}")
    missed = [f"{run.name}: {miss}" for run in runs for miss in run.extra_info.get("missed", [])]
    terminalreporter.section(f"{len(missed)} targets missed", red=bool(missed))
    for line in missed:
        terminalreporter.write_line(line)
