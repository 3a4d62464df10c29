"""A job that is forked from the warm process behaves like one that Python starts."""

import os
import shlex
import subprocess
import sys

import pytest

from geomixed.pipeline.warm import warm_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")


@pytest.fixture(scope="module")
def python():
    return shlex.split(warm_python(shlex.quote(sys.executable)))


@pytest.mark.parametrize(
    ("ending", "status", "said"),
    [
        ("", 0, ""),
        ("sys.exit(1)", 1, ""),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", 1, "The job was killed"),
    ],
)
def test_folder_environment_streams_and_status(ending, status, said, python, tmp_path):
    told = "print(os.getcwd(), os.getenv('MINE'), 'pandas' in sys.modules, flush=True)"
    (tmp_path / "job.py").write_text(f"import os, sys; {told}; {ending}")
    options = {"cwd": tmp_path, "env": os.environ | {"MINE": "é"}, "capture_output": True}
    done = subprocess.run([*python, "job.py"], text=True, **options)
    assert (done.returncode, done.stdout) == (status, f"{tmp_path} é True\n")
    assert said in done.stderr


def test_a_job_ends_with_its_client(python, tmp_path):
    job = tmp_path / "job.py"
    job.write_text("import os, time; print(os.getpid(), flush=True); time.sleep(99); print('on')")
    with subprocess.Popen([*python, job], stdout=subprocess.PIPE, text=True) as client:
        assert int(client.stdout.readline()) != client.pid
        client.kill()
        assert client.stdout.read() == ""
