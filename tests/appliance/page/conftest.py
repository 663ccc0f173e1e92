import pytest

from tests.rigs.browser import phone_browser


@pytest.fixture(scope="package")
def browser():
    with phone_browser() as browser:
        yield browser
