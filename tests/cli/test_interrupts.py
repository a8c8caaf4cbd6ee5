import subprocess
import sys

from tests.processes import ENVIRONMENT

COMMAND = """
import signal, time
from cli.main import main

class Interrupted:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

@main.command()
def wait():
    Interrupted()
    for _ in range(3000):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
main(["wait"])
"""


def test_ctrl_c_in_a_finaliser_still_stops_the_command():
    done = subprocess.run(
        [sys.executable, "-c", COMMAND], env=ENVIRONMENT, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.strip()) == (1, "Aborted!")
