"""The product as users get it: installed from a wheel or a git URL, far from the checkout.

The installs borrow this environment's libraries, so that nothing is downloaded. They run under `python -S`,
which reads no .pth file, so an editable install of the checkout cannot stand in for a missing file.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

import pytest

from emgstream.recordings import save_recording
from emgstream.simulation import training_recording
from tests.support import ROOT

LIBRARIES = list(dict.fromkeys(sysconfig.get_path(name) for name in ("purelib", "platlib")))
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]
PACKAGES = {"emgstream": ROOT / "emgstream", "emgstream_drivers": ROOT / "drivers" / "emgstream_drivers"}
EXTRAS = ["PyEMD", "aiohttp", "edfio", "h5py", "matplotlib", "prometheus_client", "pyxdf", "websockets"]
QUICK_MODEL = ["--set=features.names=rms", "--set=classifier.name=lda"]  # has few kernels to compile
NOBODY = 65534


def call(*words, expect=0, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def install(source, site):
    """With the extras' libraries hidden, as in a base install."""
    call(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, source)
    for name in EXTRAS:
        (site / f"{name}.py").write_text("raise ModuleNotFoundError('hidden', name=__name__)")
    return site


def command(site, *words):
    return [sys.executable, "-S", str(site / "bin" / "emgstream"), *words]


def environment(site, base=os.environ):
    return {**base, "PYTHONPATH": os.pathsep.join([str(site), *LIBRARIES])}


def installed(site, *words, **options):
    return call(*command(site, *words), env=environment(site), **options)


def decisions(text):
    messages = map(json.loads, text.splitlines())
    return [(m["sample"], m["class"], m["speed"]) for m in messages if m["raw"] is not None]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree's files, committed afresh, so that building leaves nothing in the checkout."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    names = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout
    for name in filter(lambda name: (ROOT / name).is_file(), names.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        call(*git, *words, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(
        sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, repository
    )  # by way of an sdist
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def from_wheel(wheel, tmp_path_factory):
    return install(wheel, tmp_path_factory.mktemp("wheel-site"))


@pytest.fixture(scope="module")
def from_git(repository, tmp_path_factory):
    return install(f"git+{repository.as_uri()}", tmp_path_factory.mktemp("git-site"))


def test_the_wheel_holds_every_file_of_both_packages_and_nothing_else(wheel, repository):
    expected = {
        f"{package}/{path.relative_to(folder).as_posix()}"
        for package, original in PACKAGES.items()
        for folder in [repository / original.relative_to(ROOT)]
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
    assert {"emgstream/ui/static/index.html", "emgstream/ui/static/main.js", "emgstream/py.typed"} <= expected


@pytest.mark.parametrize("origin", ["from_wheel", "from_git"])
def test_an_install_runs_demo_train_replay_and_run(request, origin):
    site = request.getfixturevalue(origin)
    assert (site / "emgstream/ui/static/index.html").is_file()
    words = command(site, "demo", *QUICK_MODEL)
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=environment(site)) as demo:
        assert any(json.loads(line)["state"] == "ok" for line in demo.stdout)
        demo.terminate()
        demo.communicate()
    assert demo.returncode == 0
    save_recording(Path("take.npz"), training_recording(200.0, 8, repetitions=2))
    installed(site, "train", "take.npz", "--model", "a.model", *QUICK_MODEL)
    replayed = decisions(installed(site, "replay", "take.npz", "--model", "a.model").stdout)
    source = ["--set=source.driver=replay", "--set=source.path=take.npz", "--set=source.paced=false"]
    # To a file, since the daemon ends without waiting for a pipe's reader that has stalled.
    output = ["--set=outputs.log.driver=file", "--set=outputs.log.path=log.jsonl"]
    installed(site, "run", "--set=model.path=a.model", "--set=service.timeout_ms=10000", *source, *output)
    assert decisions(Path("log.jsonl").read_text()) == replayed
    assert len({motion for _, motion, _ in replayed}) == 6
    assert list(site.rglob("*.nbi")), "the installed copy did not run, or cached no kernel"


@pytest.mark.parametrize(
    ("words", "extra"),
    [("demo --ui", "ui"), ("info take.edf", "formats"), ("run --set service.metrics_port=9", "metrics")],
)
def test_a_missing_extra_is_named(from_wheel, words, extra):
    Path("take.edf").write_bytes(b"0".ljust(512))
    assert f"'{extra}' extra" in installed(from_wheel, *words.split(), expect=2).stderr


def powerless(site):
    """Words to put before a command, so that it cannot write to the install."""
    if os.getuid():
        return []
    # A private Python is out of reach of other users; root without capabilities obeys file modes too.
    for user in ([f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"], []):
        prefix = ["setpriv", *user, "--bounding-set=-all", "--inh-caps=-all"]
        probe = f"import numba, os; assert not os.access({str(site)!r}, os.W_OK)"
        words = [*prefix, sys.executable, "-c", probe]
        if shutil.which("setpriv") and subprocess.run(words, capture_output=True).returncode == 0:
            return prefix
    pytest.skip("root cannot give up its rights here")


def test_a_read_only_install_with_no_home_compiles_before_it_says_that_it_is_ready(wheel):
    with tempfile.TemporaryDirectory() as name, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        folder = Path(name)
        folder.chmod(0o777)
        site = install(wheel, folder / "site")
        call("chmod", "-R", "a+rX,a-w", site)
        manager.bind(f"{folder}/notify")
        (folder / "notify").chmod(0o777)
        manager.settimeout(500)
        (folder / "start.py").write_text(
            "import sys, numba.core.event as event\n"
            "from emgstream.cli.main import main\n"
            "class Tell(event.Listener):\n"
            "    def on_start(self, _): pass\n"
            "    def on_end(self, _): print('compiled', file=sys.stderr, flush=True)\n"
            "event.register('numba:compile', Tell())\n"
            "main()\n"
        )
        # Without HOME, Python falls back on the account's own folder; a service account has none.
        base = {
            "PATH": os.environ["PATH"],
            "XDG_CACHE_HOME": f"{site}/cache",
            "XDG_CONFIG_HOME": f"{site}/config",
        }
        env = environment(
            site, base | {"NOTIFY_SOCKET": f"{folder}/notify", "STATE_DIRECTORY": f"{folder}/state"}
        )
        words = [*powerless(site), sys.executable, "-S", f"{folder}/start.py", "run", *QUICK_MODEL]
        with (
            Path("log").open("w") as log,
            subprocess.Popen(words, stdout=subprocess.PIPE, stderr=log, env=env, cwd=site) as daemon,
        ):
            try:
                assert daemon.stdout.readline(), Path("log").read_text()
                while b"READY=1" not in manager.recv(4096):
                    pass
                compiled = Path("log").read_text().count("compiled")
                assert any(json.loads(line)["class"] != "rest" for line in daemon.stdout)
            finally:
                daemon.terminate()
                daemon.communicate()
        assert daemon.returncode == 0
        assert Path("log").read_text().count("compiled") == compiled > 0
        assert not list(site.rglob("*.nbi"))
