"""The real commands in processes of their own, where locks, signals and descriptors are real."""

import contextlib
import gzip
import multiprocessing
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import hssm_exact as hx
from hssm_exact.validation import read_table, write_table

SMALL = "table pmf --family dp:theta=1 --grid n=3"
LONG = "table pmf --family py:sigma=1/3 --grid theta=1..4000 --grid n=1000 --grid k=1..300 -o t.csv"


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    started = []

    def popen(line, package="hssm_exact", **options):
        code = f"import sys; from {package}.cli import main; sys.exit(main())"
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(
            subprocess.Popen([sys.executable, "-c", code, *shlex.split(line)], **options)
        )
        return started[-1]

    yield popen
    for process in started:
        process.kill()
        process.communicate()


def ended(process):
    error = process.communicate(timeout=120)[1]
    return process.returncode, error


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def under_way():
    return until(lambda: [path for path in Path().glob("*.partial") if path.stat().st_size])


def gone(worker):
    with contextlib.suppress(psutil.NoSuchProcess):
        return worker.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_second_run_is_refused_and_a_killed_run_leaves_no_workers_and_no_lock(start, command):
    first = start(f"{LONG} --jobs 2")
    (partial,) = under_way()
    for line in (LONG, f"{SMALL} -o t.csv"):
        assert command(line)[::2] == (
            2,
            "hssm-exact: cannot write t.csv: it is being written already\n",
        )
    workers = psutil.Process(first.pid).children(recursive=True)
    first.kill()
    assert len(workers) >= 2 and until(lambda: all(map(gone, workers)))
    assert command(f"{SMALL} -o t.csv")[0] == 0
    assert sorted(os.listdir()) == ["t.csv", partial.name]


@pytest.mark.parametrize(
    ("package", "line"), [("hssm_exact", LONG), ("proofs_check", "--thorough --json t.json")]
)
def test_a_killed_worker_ends_the_run(start, package, line):
    process = start(f"{line} --jobs 2", package)
    parent = psutil.Process(process.pid)
    workers = until(lambda: len(found := parent.children(recursive=True)) >= 2 and found)
    max(workers, key=lambda worker: worker.pid).kill()
    status, error = ended(process)
    assert status == 2 and "a worker died" in error and "Traceback" not in error
    assert until(lambda: all(map(gone, workers)))
    assert all(name.endswith(".partial") for name in os.listdir())


def test_ctrl_c_is_quiet_and_keeps_the_finished_rows(start):
    process = start(
        f"{LONG} --jobs 2",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    (partial,) = under_way()
    os.killpg(process.pid, signal.SIGINT)
    status, error = ended(process)
    assert (status, error.strip(), os.listdir()) == (130, "", [partial.name])


def test_a_cluster_that_closes(start):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(1, 1, processes=False, silence_logs=50, **local) as cluster:
        process = start(f"{LONG} --scheduler {cluster.scheduler_address}")
        under_way()
    status, error = ended(process)
    assert (status, error.count("\n")) == (2, 1) and "cluster" in error


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")
@pytest.mark.parametrize("greed", ["bytes(2**35)", "gmpy2.mpz(1) << 2**35"])
def test_no_memory_in_python_or_in_gmp(greed):
    code = (
        "import gmpy2, resource, sys, typer; from hssm_exact.cli.running import run;"
        f"app = typer.Typer(); app.command()(lambda: {greed});"
        "resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)); sys.exit(run(app, 'x', None))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert result.stderr.endswith("x: out of memory; ask for less at a time\n")


def test_standard_output_by_name_is_appended_to_and_standard_input_is_read(start):
    Path("log.txt").write_text("A title\n")
    with open("log.txt", "a") as log:
        assert ended(start(f"{SMALL} -o /dev/stdout", stdout=log)) == (0, "")
    text = Path("log.txt").read_text()
    output, _ = start("validate pmf - --family dp", stdin=subprocess.PIPE).communicate(text)
    assert text.startswith("A title\ntheta,") and output.startswith("PASS: all 3")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk(start):
    with open("/dev/full", "w") as full:
        status, error = ended(start(SMALL, stdout=full))
    assert (status, error.count("\n")) == (2, 1) and "No space" in error


def test_devices_modes_links_and_gzip(command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)  # as /dev is for all but root
        assert command(f"{SMALL} -o /dev/null") == (0, "", "")
    target = Path("t.csv")
    target.write_text("kept")
    target.chmod(0o444)
    assert "read-only" in command(f"{SMALL} -o t.csv")[2] and target.read_text() == "kept"
    target.chmod(0o600)
    Path("link.csv").symlink_to(target)
    assert command(f"{SMALL} -o link.csv")[0] == command(f"{SMALL} -o t.csv.gz")[0] == 0
    assert target.stat().st_mode & 0o777 == 0o600 and Path("link.csv").is_symlink()
    assert gzip.decompress(Path("t.csv.gz").read_bytes()) == target.read_bytes()
    assert read_table("t.csv.gz") == read_table(target)


def test_work_in_progress_is_as_private_as_the_file(tmp_path):
    path, modes = tmp_path / "t.csv", []
    path.touch(0o600)

    def look(done, total):
        modes.extend(file.stat().st_mode & 0o777 for file in tmp_path.iterdir())

    write_table("pmf", path, family="dp:theta=1", grid={"n": 3}, progress=look)
    assert modes == [0o600] * 3


def test_workers_keep_the_budget_and_hand_back_errors(tmp_path):
    with hx.budget(seconds=1e-3), pytest.raises(hx.TooLargeError, match=r"of 0\.001"):
        grid = {"sigma": "1/3", "n": 2000, "k": 1000}
        write_table("stirling", tmp_path / "t.csv", grid=grid, precision="exact", workers=2)


SPAWNING = """
import multiprocessing
from hssm_exact.guards.workers import spread

def square(x):
    return x * x

multiprocessing.set_start_method("spawn", force=True)
with spread(square, [2, 3], 2) as results:
    print(list(results))
"""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["script.py"], 'under if __name__ == "__main__"'), (["-c", SPAWNING], "not in a notebook")],
)
def test_a_spawned_worker_that_fails_tells_why(tmp_path, arguments, cause):
    (tmp_path / "script.py").write_text(SPAWNING)
    run = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert cause in run.stderr.splitlines()[-1]


def test_help_does_not_load_numpy():
    code = "import sys, hssm_exact.cli as c; c.main(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


BUSY = """
import multiprocessing, os, sys
import gmpy2
from hssm_exact.guards.workers import spread

def busy(_):
    os.write(1, b"%d\\n" % os.getpid())
    gmpy2.powmod(3, 1 << 10**7, (1 << 10**6) + 1)  # hours, in which no other thread runs

def half_a_result(_):
    def write_half(pipe, data):
        os.write(pipe.fileno(), (10**6).to_bytes(4, "big") + bytes(1000))
        os.kill(os.getpid(), 9)
    multiprocessing.connection.Connection._send_bytes = write_half

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    with spread(globals()[sys.argv[2]], [0, 1], 2) as results:
        list(results)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a signal at the parent's death")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_busy_workers_end_with_a_killed_parent(tmp_path, method):
    (tmp_path / "script.py").write_text(BUSY)
    line = [sys.executable, "script.py", method, "busy"]
    with subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.kill()
    assert until(lambda: all(map(gone, workers)))


def test_a_worker_that_is_killed_as_it_writes_does_not_hang_the_pool(tmp_path):
    (tmp_path / "script.py").write_text(BUSY)
    line = [sys.executable, "script.py", "spawn", "half_a_result"]
    run = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.stderr.splitlines()[-1].endswith("a worker died, perhaps out of memory")
