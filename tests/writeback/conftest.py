import pytest

from tests.support.stand_in_ehr import stand_in_ehr


@pytest.fixture
def ehr():
    with stand_in_ehr(sign_in=True) as running:
        yield running
