"""The rows that run the daemon as a process: latency, CPU and memory, and start-up."""

import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed.report import cores, print_table
from benchmarks.speed.wire import Wire
from benchmarks.speed.workload import INCREMENT_S, MOVEMENTS, trained
from emgstream_drivers.emulators import make_emulator
from tests.service.rig import Daemon, section
from tests.ui.rig import served

LATENCY_RATIO, CPU_PERCENT, MEMORY_MB, START_RATIO = 3, 3, 250, 0.5
LEAST_SENT = 0.99  # a daemon that falls behind skips windows, which would flatter its latency
FOOTPRINT_S, STARTS, LOAD_TRIES = 16, 3, 20


def _default_model(bench):
    trained(bench.training).save(path := bench.folder / "arm.model")
    return path


@contextmanager
def _running(command, ending=signal.SIGTERM):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.send_signal(ending)


# A load is a context for a state folder. It yields a function that says whether it has come up.
def _idle(_):
    return nullcontext(lambda: True)


@contextmanager
def _busy_cores(_):
    with ExitStack() as stack:
        for _ in range(max(1, cores() - 1)):
            stack.enter_context(_running([sys.executable, "-c", "while True: pass"]))
        yield lambda: True


@contextmanager
def _dashboard(state):
    from playwright.sync_api import sync_playwright

    from tests.ui.conftest import QUIET_CHROMIUM

    with served("ui", "--set", f"service.state_dir={state}") as (_, address), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_CHROMIUM)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(address)
        yield lambda: MOVEMENTS[-1] in page.inner_text("body").lower()
        browser.close()


def _play_loaded(wire, seconds, is_loaded):
    for _ in range(LOAD_TRIES):
        was_loaded = is_loaded()
        wire.warm_up()  # asking the browser holds the board up
        if was_loaded:
            return wire.play(seconds)
    raise SystemExit("The dashboard never showed the daemon's classes, so it is no load.")


def _daemon_latencies(bench, folder, model, seconds, load):
    with (
        load(folder / "state") as is_loaded,
        Wire(bench.counts) as wire,
        wire.daemon(folder, model) as daemon,
    ):
        _play_loaded(wire, seconds, is_loaded)
        return wire.latencies(daemon)


def _relay_latencies(bench, folder, model, seconds, load):
    with ExitStack() as stack:
        if load is _dashboard:  # the page needs a daemon to show
            keys = {"source.driver": "simulator", "model.path": model}
            stack.enter_context(Daemon(folder, keys)).ready()
        is_loaded = stack.enter_context(load(folder / "state"))
        wire = stack.enter_context(Wire(bench.counts))
        command = [sys.executable, Path(__file__).with_name("relay.py"), wire.port, str(wire.udp_port)]
        wire.greet(stack.enter_context(_running(command)))
        _play_loaded(wire, seconds, is_loaded)
        return wire.latencies()


def latency(bench):
    model, rows = _default_model(bench), []
    conditions = {
        "Idle": (_idle, 40),
        "Dashboard open": (_dashboard, 28),
        "Other core busy": (_busy_cores, 28),
    }
    for name, (load, seconds) in conditions.items():
        arguments = bench, bench.folder / name.split()[0], model, bench.times(seconds), load
        relay, daemon = (1e6 * measure(*arguments) for measure in (_relay_latencies, _daemon_latencies))
        ratio, ratio_read = (np.median(daemon, axis=0) / np.median(relay, axis=0)).tolist()
        due = round(bench.times(seconds) / INCREMENT_S)
        is_met = ratio <= LATENCY_RATIO and len(daemon) >= LEAST_SENT * due
        verdict = [ratio, ratio_read, f"≤ {LATENCY_RATIO}", is_met]
        for who, times, rest in (("relay", relay[:, 0], [""] * 4), ("emgstream", daemon[:, 0], verdict)):
            rows.append([name, who, len(times), due, *np.percentile(times, [50, 99, 99.9, 100]), *rest])
    figures = ["Commands", "Due", "Median, µs", "p99, µs", "p99.9, µs", "Longest, µs"]
    return print_table(["Machine", "", *figures, "Ratio of medians", "Ratio as read", "Target", ""], rows)


def _usage(wire, process, seconds):
    """Per cent of a core, MB and decisions a second, for a process and its children."""
    parent = psutil.Process(process.pid)
    children = parent.children(recursive=True)

    def spent():
        return sum(sum(member.cpu_times()[:2]) for member in (parent, *children))

    before, began = spent(), time.monotonic()
    wire.play(seconds)
    percent = 100 * (spent() - before) / (time.monotonic() - began)
    # Forked children share most of their pages with the parent. Those count once.
    memory = parent.memory_info().rss + sum(child.memory_full_info().uss for child in children)
    return percent, memory / 1e6, len(wire.datagrams) / seconds


def footprint(bench):
    seconds = bench.times(FOOTPRINT_S)
    with Wire(bench.counts) as wire, wire.daemon(bench.folder, _default_model(bench)) as daemon:
        ours = _usage(wire, daemon.process, 2 * seconds)  # long enough to hold a checkpoint
    with (
        Wire(bench.counts) as wire,
        _running(bench.peer_command(wire.port, wire.udp_port), signal.SIGINT) as peer,
    ):
        wire.greet(peer)
        theirs = _usage(wire, peer, seconds)
    rate = 1 / INCREMENT_S
    targets = [
        ("CPU, % of a core", f"≤ {CPU_PERCENT}", ours[0] <= CPU_PERCENT),
        ("Memory, MB", f"≤ {MEMORY_MB}", ours[1] <= MEMORY_MB),
        ("Messages a second", f"{rate:.0f}", abs(ours[2] - rate) <= 1),
    ]
    rows = [
        [name, a, b, a / b, *verdict] for (name, *verdict), a, b in zip(targets, ours, theirs, strict=True)
    ]
    return print_table(["", "emgstream", "LibEMG", "Ratio", "Target", ""], rows)


def _first_decision_s(bench, model, env=None):
    with make_emulator("lines", bench.use, link=bench.folder / "board", loop=True) as board:
        keys = {**section("source", board.source_keys()), "model.path": model}
        began = time.monotonic()
        with Daemon(bench.folder, keys, env=env) as daemon:
            return daemon.limb.wait(since=0, timeout=500, state="ok")["at"] - began


def _import_s(bench):
    """Up to the end of the import: the interpreter's exit is not counted."""
    command = [bench.libemg, "-c", "import libemg, time; print(time.monotonic())"]
    began = time.monotonic()
    return float(subprocess.check_output(command).split()[-1]) - began


def start(bench):
    model = _default_model(bench)
    pairs = [(_first_decision_s(bench, model), _import_s(bench)) for _ in range(1 + bench.times(STARTS))]
    cached, peer = np.median(pairs[1:], axis=0).tolist()  # the first pair fills the caches of both
    cold = _first_decision_s(bench, model, {"NUMBA_CACHE_DIR": str(bench.folder / "empty")})
    rows = [
        ["Cached", cached, peer, cached / peer, f"≤ {START_RATIO}", cached / peer <= START_RATIO],
        ["Not yet compiled", cold, peer, cold / peer, "", ""],
    ]
    return print_table(["Kernels", "First decision, s", "`import libemg`, s", "Ratio", "Target", ""], rows)
