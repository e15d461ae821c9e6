"""The command inside the wheel, and how long work behaves inside Python."""

import contextlib
import functools
import http.client
import http.server
import os
import re
import signal
import subprocess
import sys
import threading

import pytest
from support import COMMAND, PATIENCE, ROOT, command, eventually, python

import flowtime


def test_the_command_and_the_package_have_the_crates_version():
    assert command("--version").stdout == f"flowtime {flowtime.__version__}\n"
    assert f'\nversion = "{flowtime.__version__}"\n' in (ROOT / "Cargo.toml").read_text()
    done = subprocess.run([sys.executable, "-m", "flowtime", "nonsense"], capture_output=True)
    assert done.returncode == 2
    assert b"Usage: flowtime" in done.stderr


def test_the_command_starts_without_the_rest_of_the_package():
    done = python("import sys, flowtime._command; print(*sys.modules)")
    assert not {"asyncio", "concurrent", "json", "flowtime._log"} & set(done.stdout.split())


def run(folder, *commands, **options):
    (folder / "commands.txt").write_text("\n".join(commands) + "\n")
    return command("run", "commands.txt", "--state", "state", cwd=folder, **options)


def test_run_imports_nothing_from_the_users_folder(tmp_path):
    for name in ["flowtime", "signal", "os", "enum", "sitecustomize"]:
        (tmp_path / f"{name}.py").write_text("open('imported', 'w')\nraise SystemExit(9)\n")
    done = run(tmp_path, "echo hello > greeting", "exit 3")
    assert done.returncode == 1, done.stderr
    assert (tmp_path / "greeting").read_text() == "hello\n"
    assert not (tmp_path / "imported").exists()


@pytest.fixture
def default_signals():
    """Children get the terminal's signals as usual, even under nohup or in the background."""
    numbers = [signal.SIGHUP, signal.SIGINT, signal.SIGQUIT]
    # A caught signal goes back to its default in a child, where an ignored one stays ignored.
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.usefixtures("default_signals")
@pytest.mark.parametrize("locale", [{}, {"LC_CTYPE": "C"}, {"LANG": "C.UTF-8"}], ids=str)
def test_a_job_inherits_nothing_of_pythons(tmp_path, locale):
    # The last seven digits of the mask are the ordinary signals that are ignored.
    probe = 'echo "${LC_CTYPE-unset} $(grep SigIgn /proc/self/status | tail -c 8)"'
    environment = {"PATH": os.environ["PATH"], **locale}
    assert run(tmp_path, f"{probe} > seen", env=environment).returncode == 0
    direct = subprocess.run(probe, shell=True, env=environment, capture_output=True, text=True)
    assert (tmp_path / "seen").read_text() == direct.stdout


def test_a_file_name_need_not_be_unicode(tmp_path):
    (path := tmp_path / os.fsdecode(b"caf\xe9.csv")).write_text("release,size\n0,1\n")
    assert command("inspect", path).returncode == 0
    assert len(flowtime.read(path)) == 1


def interruptible(line, **options):
    def restore():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(line, text=True, preexec_fn=restore, **pipes, **options)


def test_ctrl_c_ends_the_command_as_it_ends_any_other(tmp_path):
    os.mkfifo(pipe := tmp_path / "jobs.csv")
    with interruptible([COMMAND, "inspect", pipe]) as process, open(pipe, "w"):
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == -signal.SIGINT
        assert process.stderr.read() == ""


def test_ctrl_c_reaches_the_runner_and_not_python(tmp_path):
    (tmp_path / "commands.txt").write_text("touch began; until [ -e go ]; do sleep 0.05; done\n")
    with interruptible(
        [COMMAND, "run", "commands.txt", "--state", "state"], cwd=tmp_path
    ) as process:
        try:
            eventually((tmp_path / "began").exists)
            process.send_signal(signal.SIGINT)
        finally:
            (tmp_path / "go").touch()
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode >= 0
    assert "KeyboardInterrupt" not in errors


ENDLESS = {
    "read": "flowtime.read('-')",
    "bound": "flowtime.bound(log, budget='1%', exact=True, time_limit='1h')",
    "simulate": "flowtime.simulate(log, policy=Restless)",
    "compare": "flowtime.compare(log, policies=Restless)",
}


@pytest.mark.parametrize("name", ENDLESS)
def test_long_work_lets_threads_run_and_stops_on_ctrl_c(name):
    code = f"""
import os, signal, threading, time, flowtime
class Restless(flowtime.Policy):
    def decide(self, turn):
        turn.wake_at(turn.now + 1)
log = flowtime.generate(jobs=2000, load=0.95, weights="stretch")
try:
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    {ENDLESS[name]}
except KeyboardInterrupt:
    # The work must end too, and not only the wait for it.
    while True:
        before = time.process_time()
        time.sleep(0.5)
        if time.process_time() - before < 0.002:
            break
    print(flowtime.simulate(log, policy="fifo").jobs)
"""
    with interruptible([sys.executable, "-c", code]) as process:
        try:
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
        assert (process.stdout.read(), process.stderr.read()) == ("2000\n", "")


def test_a_forked_child_can_compare_too():
    done = python("""
import multiprocessing, flowtime
def compare(seed):
    return flowtime.compare(flowtime.generate(jobs=100, seed=seed, load=0.5))
first = compare(1)
with multiprocessing.get_context("fork").Pool(1) as processes:
    print(processes.apply(compare, [1]) == first)
""")
    assert done.stdout == "True\n"


def test_serve_passes_a_request_on_and_drains_on_a_signal(tmp_path):
    (tmp_path / "page").write_text("hello")
    files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), files) as backend:
        threading.Thread(target=backend.serve_forever, daemon=True).start()
        line = [COMMAND, "serve", "--listen", "127.0.0.1:0"]
        line += ["--backend", f"http://127.0.0.1:{backend.server_port}"]
        with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as gateway:
            try:
                port = re.search(r"127\.0\.0\.1:(\d+)", gateway.stderr.readline())[1]
                client = http.client.HTTPConnection("127.0.0.1", int(port), timeout=PATIENCE)
                with contextlib.closing(client):
                    client.request("GET", "/page")
                    assert client.getresponse().read() == b"hello"
                gateway.terminate()
                assert gateway.wait(PATIENCE) == 0
            finally:
                gateway.kill()
                backend.shutdown()
