import socket

import pytest

from plantkpi.flows.alerts import delivery
from plantkpi.flows.alerts.addresses import ALERTS, HEARTBEAT, Address, addresses
from plantkpi.flows.alerts.delivery import Message, deliver

pytestmark = pytest.mark.slow

MARKUP = "<b>Łódź</b> [a](b) *c* <!channel> <at>ana</at> @everyone"


def test_urls_are_split_between_urls_only(monkeypatch):
    urls = ["mailto://h?to=a@b.org,c@d.org&name=Plant KPI", "json://h/a", "json://h/b"]
    monkeypatch.setenv(ALERTS, f" {urls[0]}, {urls[1]}\n{urls[2]} {urls[1]}")
    assert [address.url for address in addresses(ALERTS)] == urls


def test_users_text_stays_text_and_faults_show_no_secret(mail, web):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nobody = f"127.0.0.1:{closed.getsockname()[1]}"
        good = [
            mail.url,
            f"{mail.url}&format=html",
            f"json://127.0.0.1:{web.port}/?format=markdown",
        ]
        bad = [f"json://ana:s3cret@{nobody}/s3cret", "nonsense://s3cret", "s3cret"]
        message = Message.of("Łódź\r\nBcc: x@example.com <i>*", "news", [MARKUP])
        jobs = [(Address(ALERTS, 1, url), message) for url in good + bad]
        faults = deliver([*jobs, (Address(HEARTBEAT, 1, f"http://{nobody}/s3cret"), None)])
    assert [bool(fault) for fault in faults] == [False] * 3 + [True] * 4
    assert "s3cret" not in str(faults)
    letters = {each.get_body().get_content_type(): each for each in mail.take()}
    for letter in letters.values():
        assert (letter["Subject"], letter["Bcc"]) == ("Łódź Bcc x example.com i: news", None)
    plain, html = (letters[f"text/{form}"].get_body().get_content() for form in ("plain", "html"))
    assert plain.replace("\N{ZERO WIDTH SPACE}", "").strip() == MARKUP
    assert "&lt;b&gt;Łódź" in html
    (posted,) = web.take()
    assert not [
        each for each in ("<b>", "[a](b)", "*c*", "<at>", "@e") if each in posted["message"]
    ]


def test_a_server_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(delivery, "PATIENCE_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = Address(HEARTBEAT, 1, f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert deliver([(address, None)]) == ["There was no answer within 1 s."]
