"""Medplum's in-memory FHIR R4 repository on loopback: a server that we did not write."""

import fcntl
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[1] / "fhir-server"


def node_command(script, *arguments):
    """The command that runs a script of tests/fhir-server. Installs its packages on first use; skips without Node."""
    if not (shutil.which("node") and shutil.which("npm")):
        pytest.skip("Node.js 20 or later and npm are needed for Medplum and the FHIR validators")
    manifest, installed = FOLDER / "package.json", FOLDER / "node_modules" / ".installed"
    with manifest.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        wanted = lock.read()
        if not installed.exists() or installed.read_text() != wanted:
            install = ["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock"]
            result = subprocess.run(install, cwd=FOLDER, capture_output=True, text=True, timeout=900)
            assert result.returncode == 0, result.stderr
            installed.write_text(wanted)
    return ["node", str(FOLDER / script), *arguments]


@contextmanager
def node_server(script, *arguments):
    """Runs a script that prints its address when it is ready; gives that."""
    with subprocess.Popen(node_command(script, *arguments), stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            assert address.startswith("http://"), f"{script} did not start"
            yield address
        finally:
            server.kill()


def fhir_server():
    """An empty server; gives its base URL."""
    return node_server("server.mjs", "0")
