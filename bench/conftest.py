def pytest_terminal_summary(terminalreporter, config):
    """Show the figures that the benchmarks recorded beside their times."""
    terminalreporter.section("figures")
    for benchmark in config._benchmarksession.benchmarks:
        figures = ", ".join(f"{name} {value}" for name, value in benchmark.extra_info.items())
        terminalreporter.write_line(f"{benchmark.name}: {figures}")
