"""Where the public ECG and FHIR data sets are, if they are."""

import os
from pathlib import Path

import pytest


def ecg_data(*parts):
    """A path under ECG_CDS_TEST_DATA. Skips the calling test when the variable is not set."""
    root = os.environ.get("ECG_CDS_TEST_DATA")
    if not root:
        pytest.skip("ECG_CDS_TEST_DATA is not set; CONTRIBUTING.md lists the public data sets")
    return Path(root, *parts)


def fhir_data(*parts):
    """A path in the `fhir` folder that lies beside the ECG sets."""
    return ecg_data().resolve().parent.joinpath("fhir", *parts)
