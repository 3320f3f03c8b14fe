"""What `ecg-cds demo` writes, put to the uses that it is for."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from cds_service.demo.files import write_records
from cds_service.demo.tokens import write_key_and_site
from cds_service.errors import BadInputError
from tests.support.commands import ecg_cds
from tests.support.hook_requests import HOOK_PATH, topics
from tests.support.service import COMMAND, IN_PROCESS_URL, app_client, clean_environment, free_port, running_service
from tests.support.tokens import Signer
from tests.support.validators import assert_valid

TOPICS = {
    "long-qt.ecg-risk": ["ProlongedQt"],
    "long-qt.ecg-qt-order-sign": ["QtDrug"],
    "new-af.ecg-risk": ["UndiagnosedAf"],
    "stroke.ecg-risk": ["AfAfterStroke"],
    "hcm.ecg-risk": ["HcmArrhythmia"],
    "arvc-relative.ecg-risk": ["ArvcScreen"],
    "lqt2-woman.ecg-risk": ["Lqt2TWave"],
    "lqt2-man.ecg-risk": [],
    "healthy.ecg-risk": [],
    "healthy.ecg-qt-order-sign": [],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its names need quoting in a shell."""
    folder = tmp_path_factory.mktemp("demo")
    command = [*COMMAND, "demo", "--out", "records", "--requests", "Zoë's requests"]
    with (folder / "printed.txt").open("wb") as printed:
        subprocess.run(command, cwd=folder, env=clean_environment(), stdout=printed, check=True, timeout=300)
    return folder


@pytest.fixture
def requests(folder):
    return folder / "Zoë's requests"


def test_the_records_serve_analyze_and_batch(folder, tmp_path):
    [stroke] = ecg_cds("analyze", folder / "records" / "stroke.json", "--json").lines
    assert [each["rule_set"] for each in stroke["findings"] if each["outcome"] == "fired"] == ["af-after-stroke"]
    assert "0 unreadable" in ecg_cds("batch", folder / "records", "--out", tmp_path, "--workers", "1").out
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as results:
        patients = {row["patient_id"] for row in csv.DictReader(results)}
    assert patients == {f"synthetic-{name.partition('.')[0]}" for name in TOPICS}


def test_the_records_are_valid_fhir(folder):
    bundles = [json.loads(path.read_text()) for path in (folder / "records").iterdir()]
    assert_valid(entry["resource"] for bundle in bundles for entry in bundle["entry"])


def test_each_request_gets_its_cards_from_a_service_that_trusts_the_test_key(requests, tmp_path):
    with app_client(tmp_path, config=yaml.safe_load((requests / "test-site.yaml").read_text())) as client:
        answers = {}
        for file in requests.glob("*.json"):
            path = f"/cds-services/{file.stem.partition('.')[2]}"
            token = ecg_cds("demo", "--requests", requests, "--token", IN_PROCESS_URL + path).out.strip()
            call = {"content": file.read_bytes(), "headers": {"authorization": f"Bearer {token}"}}
            answers[file.stem] = topics(client.post(path, **call))
            assert client.post(path, **call).status_code == 401  # a token is good once
    assert answers == TOPICS


def test_the_printed_commands_get_a_card_and_leave_the_shells_store_alone(folder, tmp_path):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    port = free_port()
    printed = (folder / "printed.txt").read_text().replace("127.0.0.1:8000", f"127.0.0.1:{port}")
    _, serve, call, _ = re.findall(r":\n((?:  .*\n)+)", printed.partition("Their records")[2])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shell = {"PATH": path, "no_proxy": "*", "ECG_CDS_DATABASE_URL": f"sqlite:///{tmp_path}/real.db"}
    start = ("sh", "-c", f'cd "$0" && exec env {serve.strip()} "$@"', folder)
    with running_service(tmp_path, shell, port=port, command=start) as service:
        answer = subprocess.run(["sh", "-c", call], cwd=folder, env=service.env, capture_output=True, timeout=120)
        assert httpx.post(service.url + HOOK_PATH, json={}, timeout=120).status_code == 401
    assert [card["source"]["topic"]["code"] for card in json.loads(answer.stdout)["cards"]] == ["AfAfterStroke"]
    assert not (tmp_path / "real.db").exists()


def test_a_second_run_keeps_the_private_key_and_an_edited_site_file(tmp_path):
    write_key_and_site(tmp_path)
    key, site = tmp_path / "test-key.pem", tmp_path / "test-site.yaml"
    site.write_text(site.read_text() + "cors_origins: [https://chart.example.org]\n")
    before = key.read_bytes(), site.read_bytes()
    write_key_and_site(tmp_path)
    assert (key.read_bytes(), site.read_bytes()) == before
    assert key.stat().st_mode & 0o077 == 0

    key.unlink()
    with pytest.raises(BadInputError, match="Remove the site file"):
        write_key_and_site(tmp_path)
    assert list(tmp_path.iterdir()) == [site]


def test_its_own_records_are_replaced_and_nobody_elses(tmp_path):
    (tmp_path / "stroke.json").write_text('{"id": "synthetic-stroke"}')
    write_records(tmp_path)
    write_records(tmp_path)
    assert "Observation" in (tmp_path / "stroke.json").read_text()

    (tmp_path / "hcm.json").write_text('{"resourceType": "Bundle"}')
    with pytest.raises(BadInputError, match=r"hcm\.json is not the demo's"):
        write_records(tmp_path)
    assert (tmp_path / "hcm.json").read_text() == '{"resourceType": "Bundle"}'


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BadInputError, match=r"cannot write .*file/records: Not a directory"):
        write_records(tmp_path / "file" / "records")


@pytest.mark.parametrize(
    ("key", "url", "remedy"),
    [
        (None, IN_PROCESS_URL, "Run `ecg-cds demo --requests"),
        (b"", IN_PROCESS_URL, "not a P-384 private key"),
        (Signer(algorithm="RS384").private_pem, IN_PROCESS_URL, "not a P-384 private key"),
        (Signer().private_pem, "/cds-services", "takes the URL to be called"),
        (Signer().private_pem, "", "takes the URL to be called"),
    ],
    ids=["no key", "empty key", "RSA key", "a path", "an unset variable"],
)
def test_a_token_that_cannot_be_signed_prints_nothing_but_the_remedy(tmp_path, key, url, remedy):
    if key is not None:
        (tmp_path / "test-key.pem").write_bytes(key)
    done = ecg_cds("demo", "--requests", tmp_path, "--token", url)
    assert (done.status, done.out) == (1, "")
    assert remedy in done.err
