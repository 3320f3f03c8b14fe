"""The five cart formats, on synthetic files."""

import gzip
import socket
import sys
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cds_service.readers import Demographics, ReadOptions, read_file
from cds_service.readers.formats import detect
from cds_service.readers.patient_id import peek_patient_id
from fhir_mapping import DecodeOptions
from tests.support import cart_files as files
from tests.support.cart_files import CART_WRITERS, assert_samples, counts, read_one, refusal

XML_FORMATS = ["muse", "philips", "aecg"]


@pytest.mark.parametrize("name", CART_WRITERS)
def test_a_format_is_told_by_content_and_leads_by_name(tmp_path, name):
    leads = dict(reversed(counts().items()))
    path = CART_WRITERS[name](tmp_path / "misnamed.csv", leads)
    found = read_one(path)
    assert_samples(found.content.recording, leads)
    assert found.recorded_at == datetime(2025, 3, 14, 9, 30, tzinfo=UTC)
    assert found.patient.patient_id == peek_patient_id(path, detect(path)) == "SYN-1"


@pytest.mark.parametrize("name", CART_WRITERS)
def test_gzipped(tmp_path, name):
    path = CART_WRITERS[name](tmp_path / "ecg", counts())
    path.write_bytes(gzip.compress(path.read_bytes(), 1))
    assert_samples(read_one(path).content.recording, counts())


def test_the_header_and_the_carts_values(tmp_path):
    path = files.write_muse(tmp_path / "a.xml", counts())
    found = read_one(path, fhir=DecodeOptions(time_zone=ZoneInfo("Europe/Stockholm")))
    assert found.patient == Demographics("SYN-1", "female", date(1950, 7, 1), 74)
    assert found.recorded_at == datetime(2025, 3, 14, 8, 30, tzinfo=UTC)
    assert found.cart_values == {"qrs_duration": 92, "qt_interval": 388, "qrs_axis": -90}  # a PR of 0 is no PR


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_xml_that_an_editor_saved_in_another_encoding(tmp_path, encoding):
    path = files.write_muse(tmp_path / "a.xml", counts())
    path.write_text("\n" + path.read_text("latin-1"), encoding=encoding)
    assert_samples(read_one(path).content.recording, counts())


def test_a_declared_code_page(tmp_path):
    path = files.write_muse(tmp_path / "a.xml", counts())
    path.write_bytes(path.read_bytes().replace(b"ISO-8859-1", b"windows-1251").replace(b"SYN", "ЭКГ".encode("cp1251")))
    assert read_one(path).patient.patient_id == "ЭКГ-1"


@pytest.mark.parametrize("calibration", [False, True])
@pytest.mark.parametrize("duration_s", [10, 12])
def test_philips_with_and_without_the_calibration_pulse(tmp_path, calibration, duration_s):
    leads = counts(duration_s=duration_s)
    path = files.write_philips(tmp_path / "a.xml", leads, calibration=calibration)
    assert_samples(read_one(path).content.recording, leads)


def test_a_dicom_padding_value_of_zero_blanks_only_long_runs(tmp_path):
    leads = {lead: samples.copy() for lead, samples in counts().items()}
    leads["V1"][2500:] = 0
    recording = read_one(files.write_dicom(tmp_path / "a.dcm", leads, padding=0)).content.recording
    assert (leads["I"] == 0).any()
    assert not np.isnan(recording.leads_mv["I"]).any()
    assert np.isnan(recording.leads_mv["V1"][2500:]).all()


def test_another_dicom_padding_value_is_always_a_gap(tmp_path):
    leads = {lead: samples.copy() for lead, samples in counts().items()}
    leads["V1"][7] = -32768
    recording = read_one(files.write_dicom(tmp_path / "a.dcm", leads, padding=-32768)).content.recording
    assert np.flatnonzero(np.isnan(recording.leads_mv["V1"])).tolist() == [7]


@pytest.mark.parametrize(
    ("name", "rate"), [("aecg", {"step_s": 0.0032}), ("scp", {"step_us": 3200}), ("dicom", {"rate_hz": 312.5})]
)
def test_a_rate_that_is_no_whole_number_is_not_rounded(tmp_path, name, rate):
    assert read_one(CART_WRITERS[name](tmp_path / "a", counts(), **rate)).content.recording.sampling_rate_hz == 312.5


@pytest.mark.parametrize(("name", "fault"), [("muse", {"unit": ""}), ("aecg", {"scale": 'unit="uV"'})])
def test_a_missing_scale_is_asked_for(tmp_path, name, fault):
    path = CART_WRITERS[name](tmp_path / "a.xml", counts(), **fault)
    assert "--unit" in refusal(path)
    assert_samples(read_one(path, unit_mv=0.005).content.recording, counts())


def test_a_failed_checksum_is_refused(tmp_path):
    path = files.write_scp(tmp_path / "a.scp", counts())
    data = bytearray(path.read_bytes())
    data[5000] ^= 0x40
    path.write_bytes(data)
    assert "checksum" in refusal(path)


@pytest.mark.parametrize("name", XML_FORMATS)
def test_an_external_entity_is_refused(tmp_path, name):
    secret = tmp_path / "secret.txt"
    secret.write_text("not-for-the-reader")
    doctype = f'<!DOCTYPE ecg [<!ENTITY leak SYSTEM "{secret.as_uri()}">]>'
    cause = refusal(CART_WRITERS[name](tmp_path / "a.xml", counts(), doctype=doctype, patient="&leak;"))
    assert "entities" in cause
    assert "not-for-the-reader" not in cause


@pytest.mark.parametrize("name", XML_FORMATS)
def test_an_external_dtd_is_not_fetched(tmp_path, name):
    with socket.create_server(("127.0.0.1", 0)) as server:
        doctype = f'<!DOCTYPE ecg SYSTEM "http://127.0.0.1:{server.getsockname()[1]}/ecg.dtd">'
        found = read_one(CART_WRITERS[name](tmp_path / "a.xml", counts(), doctype=doctype))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert_samples(found.content.recording, counts())


@pytest.mark.parametrize(("name", "module"), [("muse", "ecgdatakit.parsing.parsers.ge_muse_xml"), ("dicom", "pydicom")])
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, name, module):
    path = CART_WRITERS[name](tmp_path / "a", counts())
    monkeypatch.setitem(sys.modules, module, None)
    assert "pip install '.[files]'" in refusal(path)


@pytest.mark.parametrize("name", CART_WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = CART_WRITERS[name](tmp_path / "a", counts())
    path.write_bytes(path.read_bytes()[:60_000])
    assert "export it again" in refusal(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "PDF"),
        (b"PK\x03\x04", "ZIP"),
        (b"{\x00\x01\x02\xff\x07\x93\x11", "none of the formats"),
        (b"Dear colleague,\nhere is the ECG.\n", "no table"),
        (b"<html><body>Not found</body></html>", "not GE MUSE"),
        (b'<Observation xmlns="http://hl7.org/fhir"/>', "FHIR JSON"),
        (b'{"resourceType": "Observation"', "not valid JSON"),
        (b"\x1f\x8b\x08junk", "gzip"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    assert cause in refusal(tmp_path / "a")


@pytest.mark.parametrize("name", [*CART_WRITERS, "csv", "wfdb"])
def test_damage_never_raises(tmp_path, name):
    writers = {"csv": lambda path, leads: files.write_rows(path, files.csv_rows(leads)), "wfdb": files.write_wfdb}
    path = (CART_WRITERS | writers)[name](tmp_path / "a.hea", counts(duration_s=0.1))
    sound = path.read_bytes()

    @given(st.integers(0, len(sound)), st.integers(0, 8), st.binary(max_size=4) | st.sampled_from([b"0", b"9", b"\n"]))
    def read_damaged(start, length, patch):
        path.write_bytes(sound[:start] + patch + sound[start + length :])
        assert len(list(read_file(str(path), ReadOptions()))) == 1

    read_damaged()
