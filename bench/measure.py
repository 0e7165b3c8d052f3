"""Measurements that several benchmarks take."""

import json
import os
import subprocess
import sys
import time


def whole_process(*arguments):
    """Run the command line, and return its summary, its seconds and its peak memory in MB.

    On Linux the peak starts from this process's own size, so it can only overstate.
    """
    began = time.perf_counter()
    command = [sys.executable, "-m", "benders", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(output), time.perf_counter() - began, usage.ru_maxrss / 1024


def timed(function, *arguments, **options):
    """A call's result and its seconds."""
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def record(benchmark, **figures):
    """Keep figures with a benchmark; the run's last lines show them."""
    benchmark.extra_info.update(
        {name: round(value, 4) if isinstance(value, float) else value for name, value in figures.items()}
    )
