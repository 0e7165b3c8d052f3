"""Markdown tables of benchmarks' figures."""


def markdown(headings, rows):
    lines = [headings, ["---", *["--:"] * (len(headings) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def cell(key, value):
    if value is None or isinstance(value, str):
        return value or "-"
    if key.endswith(("gap", "share", "gain", "error")):
        return f"{value:.2%}"
    return f"{value:,.0f}" if abs(value) >= 100 or isinstance(value, int) else f"{value:.2f}"


def listing(*keys):
    """A table with a row for each run, and a column for each of these figures."""

    def table(runs):
        rows = [[name(run), *(cell(key, run["extra_info"].get(key)) for key in keys)] for run in runs]
        return markdown(["", *(key[0].upper() + key[1:].replace("_", " ") for key in keys)], rows)

    return table


def name(run):
    return run["param"] or run["name"].removeprefix("test_").replace("_", " ")
