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
def fhir_server():
    """An empty server; gives its base URL."""
    with subprocess.Popen(node_command("server.mjs", "0"), stdout=subprocess.PIPE, text=True) as server:
        try:
            base_url = server.stdout.readline().strip()
            assert base_url.startswith("http://127.0.0.1:"), "the FHIR server did not start"
            yield base_url
        finally:
            server.kill()
