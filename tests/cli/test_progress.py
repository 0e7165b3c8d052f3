import io

from rich.console import Console

from benders.cli.progress import LogDisplay, TerminalDisplay
from benders.engine.result import Progress


def test_a_log_is_throttled_and_ends_with_the_last_figures(capsys):
    log = LogDisplay()
    for tick in range(250):
        log.update(Progress(tick / 100, 1000.0 + tick, None, None))
    log.flush()
    lines = capsys.readouterr().err.splitlines()
    assert [line.split()[3] for line in lines] == ["1,000", "1,100", "1,200", "1,249"]


def test_a_log_shows_signs_of_life(capsys):
    log = LogDisplay()
    for second in range(61):
        log.update(Progress(second, 90.0, 100.0, 0.1))
    log.flush()
    assert capsys.readouterr().err.count("10.00%") == 3


def test_a_terminal_shows_users_text_as_it_is():
    screen = io.StringIO()
    console = Console(file=screen, width=100)
    display = TerminalDisplay(console)
    display.note("[/bold] :train: \x1b[2J")
    display.update(Progress(1.0, 90.0, 100.0, 0.1))
    console.print(display)
    assert screen.getvalue().startswith("[/bold] :train: ?[2J\n")
    assert "10.00%" in screen.getvalue()
