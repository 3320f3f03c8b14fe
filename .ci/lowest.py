"""Installs the lowest version that pyproject.toml allows of each dependency, and tries the product on them.

Their own dependencies come at the newest versions, as they would for a user. An argument names a folder
in which to keep the environment.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TOOLS = ("edfio", "httpx", "hypothesis", "pytest")
# Between them, these use every dependency.
SMOKE_TESTS = (
    "tests/cli/test_analyze.py",
    "tests/cli/test_convert.py",
    "tests/ehr/test_backend.py",
    "tests/operations/test_package.py::test_help_imports_nothing_heavy",
    "tests/operations/test_package.py::test_the_demo_prints_each_patients_cards",
    "tests/operations/test_telemetry.py",
    "tests/readers/test_cart_files.py::test_xml_that_an_editor_saved_in_another_encoding",
    "tests/readers/test_fhir_files.py",
    "tests/store/test_commit.py",
    "tests/store/test_released_stores.py",
    "tests/web/test_callers.py",
    "tests/web/test_redirects.py::test_a_launch_from_a_card_opens_its_evidence",
)


def lowest(requirement):
    found = re.fullmatch(r"([^<>=]+)>=([\d.]+)(,<[\d.]+)?", requirement)
    if not found:
        sys.exit(f"pyproject.toml: give {requirement} a lower bound, as name>=version")
    return f"{found[1]}=={found[2]}"


def python(home, *arguments):
    if status := subprocess.run([home / "bin" / "python", *arguments], cwd=ROOT).returncode:
        sys.exit(status)


project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
pins = list(map(lowest, project["dependencies"] + project["optional-dependencies"]["files"]))
with tempfile.TemporaryDirectory() as folder:
    home = Path(sys.argv[1] if sys.argv[1:] else folder).absolute()
    venv.create(home, symlinks=True, with_pip=True)
    python(home, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", ".[files]", *TOOLS, *pins)
    # Old versions warn of each other's deprecations.
    python(home, "-m", "pytest", "-q", "-o", "filterwarnings=", "--disable-warnings", *SMOKE_TESTS)
