import asyncio

import httpx
import pytest

from cds_service.ehr import EhrError, FhirClient
from tests.support.hook_requests import patient
from tests.support.stand_in_ehr import stand_in_ehr


@pytest.fixture
def ehr():
    with stand_in_ehr() as running:
        running.add(patient())
        yield running


def request(ehr, method, target, body=None, **client_options):
    async def send():
        async with httpx.AsyncClient(trust_env=False, **client_options) as http:
            return await FhirClient(http, ehr.base_url, [ehr.base_url]).request(method, target, body=body)

    return asyncio.run(send())


def test_the_http_clients_own_timeout_does_not_cut_the_callers_deadline_short(ehr):
    ehr.fail(delay_s=0.3)
    assert request(ehr, "GET", "Patient/p1", timeout=0.01).body["id"] == "p1"


def test_a_read_outlasts_a_closed_connection(ehr):
    ehr.fail(hang_up=True, times=1)
    assert request(ehr, "GET", "Patient/p1").body["id"] == "p1"


def test_a_write_is_not_sent_twice(ehr):
    ehr.fail(hang_up=True, times=1)
    with pytest.raises(EhrError, match="connection"):
        request(ehr, "POST", "Patient", patient())
    assert len(ehr.requests) == 1
