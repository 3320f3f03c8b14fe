"""Runs the product from outside, as its users do, so that these tests can be turned on release 1.0.0 itself:

    ECG_CDS_TEST_RELEASE=/path/to/unpacked/1.0.0 pytest tests/released

That proves that the release took what is kept here, and writes any pin that is missing. If one of these tests fails on
today's code, mend the code and never the files of a release. Of a class, only the members that the manual showed are
pinned.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.service import ROOT, clean_environment

KEPT = Path(__file__).parent / "1.0.0"
PRODUCT = Path(os.environ.get("ECG_CDS_TEST_RELEASE") or ROOT).resolve()
IS_THE_RELEASE = PRODUCT != ROOT
CHANGED = {"evidence_link_hours=12"}  # on purpose, each with its upgrade step in the changelog
ENV = {"PYTHONPATH": str(PRODUCT)}


def python(folder, *arguments, env=None, status=0):
    command, env = [sys.executable, *arguments], clean_environment() | ENV | (env or {})
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def pinned(name, found):
    """What the release gave, where the product under test has given `found`."""
    path = KEPT / "pins" / f"{name}.json"
    if IS_THE_RELEASE and not path.exists():
        rows = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items()]
        path.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    return json.loads(path.read_text())


def shape(value, path="$"):
    """For each place in a JSON value that holds an object, its members and their types. A null says nothing."""
    places = {}
    if isinstance(value, dict):
        kinds = {key: type(item).__name__.replace("int", "float") for key, item in value.items() if item is not None}
        places[path] = {f"{key}:{kind}" for key, kind in kinds.items()}
    parts = (
        value.items() if isinstance(value, dict) else [("*", item) for item in value] if isinstance(value, list) else ()
    )
    for key, item in parts:
        for place, members in shape(item, f"{path}.{key}").items():
            places[place] = places.get(place, set()) | set(members)
    return {place: sorted(members) for place, members in places.items()}


def assert_nothing_lost(name, found):
    """`found` maps names to lists, which may have grown. Later releases pin their options and rule hashes too."""
    later = (path for path in KEPT.parent.glob(f"*/pins/{name}.json") if path.parents[1] != KEPT and not IS_THE_RELEASE)
    for pins in (pinned(name, found), *(json.loads(path.read_text()) for path in later)):
        lost = {key: set(items) - set(found.get(key, ())) - CHANGED for key, items in pins.items()}
        assert {key: items for key, items in lost.items() if items} == {}
