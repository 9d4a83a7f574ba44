import pytest

from support.inboxes import mail_server, web_server


@pytest.fixture
def mail():
    with mail_server() as box:
        yield box


@pytest.fixture
def web():
    with web_server() as box:
        yield box
