"""What make would do, without doing it."""

import shutil
import subprocess

import pytest
from packaging.requirements import Requirement

from tests.helpers import ROOT


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize(("system", "python"), [("Windows_NT", "Scripts/python.exe"), ("", "bin/python")])
def test_every_step_runs_the_python_that_this_system_puts_in_the_environment(system, python):
    command = ["make", "--dry-run", "--always-make", "--silent", f"OS={system}", "dashboard", "test", "lint"]
    making, *steps = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert making.endswith("-m venv .venv")
    assert {step.split()[0] for step in steps} == {f'".venv/{python}"'}


@pytest.mark.parametrize(
    ("system", "machine"), [("linux", "x86_64"), ("win32", "AMD64"), ("darwin", "arm64"), ("darwin", "x86_64")]
)
def test_the_lock_has_one_numba_for_each_machine_and_an_intel_mac_can_install_its_own(system, machine):
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines if line.startswith("numba==")]
    here = {"sys_platform": system, "platform_machine": machine}
    [pin] = [one for one in pins if not one.marker or one.marker.evaluate(here)]
    assert str(pin.specifier).startswith("==0.62.") == ((system, machine) == ("darwin", "x86_64"))
