"""The calls whose store a release leaves as its fixture, made to a real service. Every patient is synthetic."""

import base64
import re
from datetime import UTC, datetime, timedelta

import numpy as np

from ecg_metrics import Recording
from ecg_metrics.recording import INDEPENDENT_LEADS
from ecg_metrics.synthetic import synthesize
from fhir_mapping import encode_observation
from tests.released.calls import (
    DISCHARGE,
    HCM,
    HYPERTENSION,
    LONG_QT_SYNDROME,
    PUBLIC_URL,
    RISK,
    SIGNER,
    STROKE,
    Caller,
    bundle,
    request,
)
from tests.released.product import ENV
from tests.support.cart_files import counts
from tests.support.cart_numbers import report
from tests.support.drugs_and_results import draft, order_request, prescription, result
from tests.support.ecg_pdfs import muse_page, pdf
from tests.support.hook_requests import condition, hook_request, patient, searchset
from tests.support.over_reads import over_read
from tests.support.people import CLINICIAN_KEY, CLINICIANS, form_token
from tests.support.service import running_service, wait_for
from tests.support.stand_in_ehr import stand_in_ehr

TENANT = "general"
WRITTEN_METRICS = ["qt_interval"]


def small_ecg(patient_id, preset="high_pd_pvm", **options):
    """In steps of 5 uV, as from a cart, which the store packs well."""
    leads_mv = synthesize(preset, sampling_rate_hz=250, **options).recording.leads_mv
    recording = Recording({lead: 0.005 * np.rint(leads_mv[lead] / 0.005) for lead in INDEPENDENT_LEADS}, 250)
    recorded_at = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1)
    return encode_observation(recording, id=f"{patient_id}-ecg", patient_id=patient_id, recorded_at=recorded_at)


def small_request(patient_id, codes=(STROKE, HYPERTENSION), preset="high_pd_pvm", **options):
    return request(patient_id, codes, ecgs=searchset(small_ecg(patient_id, preset, **options)))


def calls_of_1_0(caller):
    stroke = small_request("stroke")
    answer = {"outcome": "overridden", "outcomeTimestamp": datetime.now(UTC).isoformat()}
    feedback = {"feedback": [{"card": caller.cards(stroke)["AfAfterStroke"]["uuid"], **answer}]}
    caller.send("POST", f"{RISK}/feedback", feedback).raise_for_status()
    assert caller.cards(stroke) == {}
    caller.cards(stroke, DISCHARGE)
    assert "LongQt" in caller.cards(small_request("lqts", [LONG_QT_SYNDROME], "long_qt"))
    assert "EcgQuality" in caller.cards(small_request("short", [HCM], duration_s=1))
    caller.send("POST", "/fhir/$analyze-ecg", bundle(small_request("analyzed"))).raise_for_status()
    caller.send("POST", "/fhir/notifications", small_ecg("announced")).raise_for_status()
    assert caller.send("POST", RISK, stroke | {"prefetch": {}}).status_code == 412


def calls_of_1_1(caller, ehr):
    chart = {
        "ecgs": searchset(small_ecg("ordering", "long_qt")),
        "medicationRequests": searchset(prescription("sotalol", "ordering")),
        "laboratory": searchset(result("potassium", 3.1, patient_id="ordering")),
    }
    order = draft("haloperidol", "ordering")
    for service, selected in (("select", [order]), ("sign", None)):
        call = order_request("ordering", order, selected=selected, **chart)
        assert "QtDrug" in caller.cards(call, f"/cds-services/ecg-qt-order-{service}")

    page = {"contentType": "application/pdf", "data": base64.b64encode(pdf(muse_page(counts(), step=2))).decode()}
    ehr.add(*report("a", "numbers"), *report("a", "printed", {}, presentedForm=[page]))
    ehr.add(condition("1", "numbers") | {"code": {"coding": [{"system": "https://hospital.example", "code": "X"}]}})
    for patient_id in ("numbers", "printed"):
        ehr.add(patient(patient_id))
        caller.cards(hook_request(patient_id, ehr=ehr) | {"prefetch": {}})
    caller.cards(small_request("elsewhere") | {"fhirServer": f"{ehr.origin}/other"})


def calls_of_1_2(caller):
    """Leaves an alert in each state, a gap, a charted over-read and a saved one."""

    def get(path):
        return caller.send("GET", path, key=CLINICIAN_KEY).raise_for_status()

    def post_form(path, page, **fields):
        form = {"form_token": form_token(get(page).text), **fields}
        assert caller.send("POST", path, key=CLINICIAN_KEY, data=form).status_code == 303

    def alert_of(patient_id, status):
        return wait_for(lambda: get(f"/alerts?patient={patient_id}&status={status}").json()["items"], "the alert")[0][
            "id"
        ]

    for patient_id, preset in (("waiting", "ventricular_tachycardia"), ("taken", "long_qt"), ("charted", "long_qt")):
        caller.send("POST", "/fhir/notifications", sent := small_ecg(patient_id, preset)).raise_for_status()
        alert_of(patient_id, "open")
    post_form(f"/worklist/{alert_of('taken', 'open')}/acknowledge", "/worklist", revision=1)
    caller.send("POST", "/fhir/notifications", over_read(sent, 420)).raise_for_status()
    alert_of("charted", "resolved")

    caller.cards(small_request("saved", (), "long_qt"))
    page = re.search(r"/evidence/decisions/[\w/-]+", get(f"/worklist/{alert_of('saved', 'open')}").text)[0]
    post_form(page, page, question="qt_ms", qt_ms=470)
    alert_of("saved", "resolved")

    failed = order_request("gap", draft("haloperidol", "gap"), ecgs={"resourceType": "OperationOutcome"})
    assert "incomplete" in caller.cards(failed, "/cds-services/ecg-qt-order-sign")["QtDrug"]["summary"]


def make_calls(folder, database_url, version):
    """What is to be written back stays in the outbox."""
    env = {"ECG_CDS_DATABASE_URL": database_url, "ECG_CDS_PUBLIC_URL": PUBLIC_URL, "ECG_CDS_WRITE_BACK_WORKER": "false"}
    with stand_in_ehr() as ehr:
        tenant = SIGNER.tenant(
            TENANT,
            fhir_base_urls=[ehr.base_url],
            fetch_deadline_s=30,
            write_back={"metrics": WRITTEN_METRICS},
            ecg={} if version == "1.0.0" else {"read_documents": True},
            **{} if version in ("1.0.0", "1.1.0") else {"clinicians": CLINICIANS},
        )
        with running_service(folder, ENV | env, {"tenants": [tenant]}) as service:
            calls_of_1_0(Caller(service))
            if version != "1.0.0":
                calls_of_1_1(Caller(service), ehr)
            if version not in ("1.0.0", "1.1.0"):
                calls_of_1_2(Caller(service))
