import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run in two processes, so more threads in each would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=HealthCheck,
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real speech, noise and reference responses."""
    folder = Path(os.environ.get("AURFRONT_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data in ../shared, or in the folder that AURFRONT_SHARED names")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command line in this process, and return (exit code, standard output, standard error)."""
    from aurfront.cli.main import main

    def run(*args):
        with pytest.raises(SystemExit) as stopped:
            main([str(arg) for arg in args])
        return (stopped.value.code or 0, *capsys.readouterr())

    return run
