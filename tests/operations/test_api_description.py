import json
import subprocess
import sys
from pathlib import Path

from cds_service.web.description import openapi_text
from tests.support.service import ROOT, clean_environment, running_service

DESCRIPTION = ROOT / "openapi" / "openapi.json"


def test_the_committed_description_is_current():
    assert json.loads(DESCRIPTION.read_text()) == json.loads(openapi_text()), "run `make generate`"


def test_no_generated_request_gets_a_server_error_or_an_undescribed_answer(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--checks", checks, "--seed", "1", "--max-examples", "25", "--phases", "examples,coverage,fuzzing"]
    with running_service(tmp_path) as service:
        command = [Path(sys.executable).with_name("schemathesis"), "run", DESCRIPTION, "--url", service.url, *options]
        command += ["--suppress-health-check", "all", "--request-timeout", "60"]
        run = subprocess.run(command, cwd=tmp_path, env=clean_environment(), capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert service.log.read_text().count('"message": "call"') > 200
