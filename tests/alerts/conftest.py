import pytest

from tests.support.hook_requests import new_id
from tests.support.stand_in_ehr import stand_in_ehr
from tests.support.stores import _shared_postgres_url, database_url, postgres, store  # noqa: F401
from tests.support.watching import serve_webhook, watching_service


@pytest.fixture
def pid():
    return new_id()


@pytest.fixture(scope="module")
def _watched(tmp_path_factory):
    with stand_in_ehr(sign_in=True) as ehr:
        ehr.checks_scopes = True
        settings = {"write_back": {"metrics": ["qt_interval"]}, "watch": serve_webhook(ehr), "fetch_deadline_s": 30}
        with watching_service(tmp_path_factory.mktemp("watched"), ehr, **settings) as service:
            yield service


@pytest.fixture
def watched(_watched):
    """A tenant with Backend Services, write-back and a webhook."""
    yield _watched
    _watched.ehr.failures.clear()
    serve_webhook(_watched.ehr)


@pytest.fixture(scope="module")
def blind(tmp_path_factory):
    """A tenant without Backend Services."""
    with watching_service(tmp_path_factory.mktemp("blind")) as service:
        yield service
