"""What make would do, without doing it."""

import shutil
import subprocess

import pytest

from tests.helpers import ROOT


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize(("system", "python"), [("Windows_NT", "Scripts/python.exe"), ("", "bin/python")])
def test_every_step_runs_the_python_that_this_system_puts_in_the_environment(system, python):
    command = ["make", "--dry-run", "--always-make", "--silent", f"OS={system}", "dashboard", "test", "lint"]
    making, *steps = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert making.endswith("-m venv .venv")
    assert {step.split()[0] for step in steps} == {f'".venv/{python}"'}
