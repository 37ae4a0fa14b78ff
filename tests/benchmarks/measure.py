"""Time work against a peer, and hold each figure against its goal."""

import subprocess
import sys
from dataclasses import dataclass
from time import perf_counter

import numpy as np

import astropy_galext as gx

BACKENDS = ("numpy", "numba")
# The share by which a figure varies between runs on a quiet machine. A busy one may
# vary more, but that must not excuse any loss.
LEAST_NOISE, MOST_NOISE = 0.15, 0.3


@dataclass(frozen=True)
class Figure:
    """A measurement, which is to be at least its goal, or with ``is_limit`` at most."""

    name: str
    value: float
    goal: float
    unit: str = "x"
    is_limit: bool = False
    noise: float = LEAST_NOISE
    detail: str = ""

    @property
    def falls_short(self):
        if self.is_limit:
            return not self.value <= self.goal * (1 + self.noise)
        return not self.value >= self.goal * (1 - self.noise)

    def __str__(self):
        goal = f"{'at most' if self.is_limit else 'at least'} {self.goal:g}"
        return f"{self.name:64}{self.value:8.3g} {self.unit:3}({goal})  {self.detail}"


def on(backend, work):
    def run():
        with gx.conf.set_temp("backend", backend):
            return work()

    return run


def in_turn(works, repeats=7):
    """Return the times as (work, repeat), after a first round that is not counted."""
    times = np.empty((repeats + 1, len(works)))
    for row in times:
        for i, work in enumerate(works):
            start = perf_counter()
            result = work()
            row[i] = perf_counter() - start
            del result
    return times[1:].T


def ratio(name, theirs, ours, goal, peer=""):
    """Return how many times faster we are, from the times of `in_turn`."""
    low, middle, high = np.percentile(theirs / ours, [25, 50, 75])
    noise = float(np.clip((high - low) / middle, LEAST_NOISE, MOST_NOISE))
    detail = f"{np.median(ours):.3g} s; {peer or 'peer'} {np.median(theirs):.3g} s"
    return Figure(
        name, np.median(theirs) / np.median(ours), goal, noise=noise, detail=detail
    )


def race(name, peer_name, peer, work, goal, repeats=5):
    """Return the figure of some work on NumPy."""
    theirs, ours = in_turn([peer, on("numpy", work)], repeats)
    return ratio(name, theirs, ours, goal, peer_name)


def race_both(name, peer_name, peer, work, goals, repeats=7):
    """Return a figure for each backend."""
    theirs, *times = in_turn([peer, *(on(each, work) for each in BACKENDS)], repeats)
    return [
        ratio(f"{name}, {backend}", theirs, ours, goal, peer_name)
        for backend, ours, goal in zip(BACKENDS, times, goals, strict=True)
    ]


def printed_by(code):
    """Run Python in a new process, and return the last number that it prints."""
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


def peak_memory(name, goal, *arguments):
    """Yield the command's peak memory, which only Linux tells."""
    if sys.platform != "linux":
        return
    words = ["transform", "--overwrite", *map(str, arguments)]
    # Unlike getrusage, this does not count the parent's memory.
    kilobytes = printed_by(
        f"from astropy_galext.cli import main; assert not main({words})\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    yield Figure(f"peak memory, {name}", kilobytes / 1000, goal, "MB", is_limit=True)
