"""`ecg-cds demo --serve`, started from a shell that is set up for a real site."""

import base64
import html
import json
import re
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from urllib.parse import parse_qs, urljoin, urlsplit

import httpx
import pytest

from tests.support.browser import DESKTOP, PHONE, chromium, new_tab
from tests.support.commands import ecg_cds
from tests.support.demo import served_demo
from tests.support.page_reading import visible_text
from tests.support.service import COMMAND, clean_environment, free_port, wait_for, write_config
from tests.support.tokens import Signer

# Whatever the test runner was started with, Ctrl-C must reach the demo.
HEARING_SIGNALS = (
    sys.executable,
    "-c",
    "import signal; from cds_service.cli import main; signal.signal(signal.SIGHUP, signal.SIG_DFL); "
    "signal.signal(signal.SIGINT, signal.default_int_handler); main()",
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return tmp_path_factory.mktemp("site")


@pytest.fixture(scope="module")
def outside():
    """Stands for the site's collector and proxy."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        yield listener


def recording_browser(folder):
    script = folder / "browser"
    script.write_text('#!/bin/sh\nprintf %s "$1" > "$0.new" && mv "$0.new" "$0.opened"\n')
    script.chmod(0o700)
    return str(script), folder / "browser.opened"


@pytest.fixture(scope="module")
def demo(tmp_path_factory, site, outside):
    folder, outside_url = tmp_path_factory.mktemp("demo"), f"http://127.0.0.1:{outside.getsockname()[1]}"
    variables = {
        "BROWSER": recording_browser(folder)[0],
        "ECG_CDS_CONFIG": str(write_config(site, {"tenants": [Signer().tenant()]})),
        "ecg_cds_database_url": f"sqlite:///{site}/real.db",
        "ECG_CDS_PUBLIC_URL": f"{outside_url}/cds",
        "ECG_CDS_EVIDENCE_LINK_HOURS": "0.000001",
        "ECG_CDS_MAX_BODY_BYTES": "not a number",
        "OTEL_EXPORTER_OTLP_ENDPOINT": outside_url,
        "OTEL_BSP_SCHEDULE_DELAY": "1",
        "HTTP_PROXY": outside_url,
        "no_proxy": "",
    }
    with served_demo(folder, **variables) as running:
        yield running


def get(demo, path, cookies=None):
    return httpx.get(demo.url + path, cookies=cookies, timeout=120, trust_env=False).raise_for_status()


def links(page):
    return [html.unescape(address) for address in re.findall(r'<a [^>]*href="([^"]*)"', page)]


def test_it_opens_a_browser_on_its_address(demo):
    url, opened = demo.url, demo.log.with_name("browser.opened")
    wait_for(opened.exists, "the browser")
    assert opened.read_text() == f"{url}/"


def test_the_shells_store_site_collector_and_proxy_are_left_alone(demo, site, outside):
    assert "citalopram" in get(demo, "/").text
    assert [path.name for path in site.iterdir()] == ["config.yaml"]
    assert list(demo.here.iterdir()) == []
    with pytest.raises(BlockingIOError):
        outside.accept()


def test_no_link_is_dead_and_every_page_says_that_its_patients_are_synthetic(demo):
    """Every link of the first page, and from there on three of each kind."""
    queue, seen, kinds = [f"{demo.url}/"], set(), Counter()
    signed_in = httpx.post(f"{demo.url}/quality/sign-in", timeout=120, trust_env=False).cookies
    while queue:
        url = queue.pop(0)
        answer = get(demo, url.removeprefix(demo.url), signed_in)
        if "html" not in answer.headers["content-type"]:
            continue
        assert "Demo: the patients and ECGs are synthetic." in visible_text(answer.text), url
        for link in (urljoin(url, address).partition("#")[0] for address in links(answer.text)):
            parts = urlsplit(link)
            kind = (
                parts.path.count("/"),
                parts.path[:10],
                *sorted(set(parse_qs(parts.query)) & {"rule_set", "cursor", "ecg", "feedback"}),
            )
            if link.startswith(demo.url) and link not in seen and (url == f"{demo.url}/" or kinds[kind] < 3):
                seen.add(link)
                kinds[kind] += 1
                queue.append(link)
    assert kinds[2, "/evidence/"] == 7
    assert kinds[5, "/quality/d"] == kinds[1, "/quality", "rule_set"] == 3
    assert "synthetic" in visible_text(httpx.get(f"{demo.url}/quality/nothing", trust_env=False).text)


def test_evidence_links_outlast_any_demo(demo):
    tokens = [link.removeprefix("/evidence/") for link in links(get(demo, "/").text) if link.startswith("/evidence/")]
    ends_s = [json.loads(base64.urlsafe_b64decode(token.partition(".")[0] + "=="))[0] for token in tokens]
    assert min(ends_s) > time.time() + 365 * 86_400


def test_the_quality_pages_have_weeks_of_answered_cards_and_say_that_these_are_made_up(demo):
    summary = get(demo, "/audit/summary").json()
    answered = {
        rule["rule_set"] for rule in summary["rules"] if rule["total"]["accepted"] + rule["total"]["overridden"]
    }
    assert len(answered) >= 6
    assert "qt-drug" in answered
    assert max(len(rule["by_week"]) for rule in summary["rules"]) >= 10
    page = visible_text(get(demo, "/quality").text)
    assert f"Calls {summary['calls']} " in page  # none is outside the period that the page opens on
    assert "The feedback is made up" in page


@pytest.mark.parametrize("check", ["verify", "replay"])
def test_its_audit_trail_is_a_real_one(demo, check):
    assert demo.url
    [store] = demo.temporary.glob("*/demo.db")
    done = ecg_cds("audit", check, ECG_CDS_DATABASE_URL=f"sqlite:///{store}")
    assert done.status == 0, done


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_clinician_clicks_from_a_prescription_to_its_evidence_and_the_quality_pages(demo, viewport):
    with chromium() as browser, new_tab(browser, viewport) as tab:
        page = tab.page

        def follow(link, heading):
            assert tab.sideways_scroll_px() == 0
            link.click()
            page.get_by_role("heading", name=heading).first.wait_for()

        page.goto(demo.url)
        follow(page.locator(".advice", has_text="Haloperidol with a QTc").get_by_role("link"), "QTc and the drugs")
        assert "Citalopram" in page.locator("main").inner_text()
        follow(page.get_by_role("link", name="Quality pages"), "How the rules are doing")
        follow(page.get_by_role("link", name="Patients and cards"), "What a clinician would see")
        follow(page.locator("#lqt2-man .calls").get_by_role("link"), "What each rule set decided")
        assert tab.complaints == []
        assert all(request.startswith(demo.url) for request in tab.requests)


def test_a_synthetic_clinician_signs_in_to_save_a_reading(demo):
    with chromium() as browser, new_tab(browser) as tab:
        page = tab.page
        page.goto(demo.url)
        page.locator(".advice", has_text="Haloperidol with a QTc").get_by_role("link").click()
        page.get_by_role("link", name="Sign in to save your own reading").click()
        page.get_by_role("button", name="Sign in as a synthetic clinician").click()
        page.get_by_label("QT, uncorrected").fill("470")
        page.get_by_role("button", name="Save my QT").click()
        page.get_by_role("link", name="All of this patient's ECGs").click()
        page.get_by_role("rowheader", name="Dr Synthetic, by hand").wait_for()
        page.get_by_role("button", name="Sign out").click()
        page.get_by_role("heading", name="What a clinician would see").wait_for()
        assert tab.complaints == []


def test_a_port_in_use_is_named_and_not_called(outside):
    port = outside.getsockname()[1]
    command = [*COMMAND, "demo", "--serve", "--port", str(port)]
    done = subprocess.run(command, env=clean_environment(), capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert done.stderr.startswith(f"ecg-cds: cannot listen on port {port}: it is in use.")
    with pytest.raises(BlockingIOError):
        outside.accept()


def test_a_temporary_folder_that_a_url_would_misread_is_refused(tmp_path):
    (odd := tmp_path / "real.db?").mkdir()
    env = clean_environment() | {"TMPDIR": str(odd)}
    done = subprocess.run([*COMMAND, "demo"], env=env, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "set TMPDIR" in done.stderr) == (1, True)
    assert list(tmp_path.rglob("*")) == [odd]


def test_ctrl_c_ends_it_quietly_and_leaves_nothing(tmp_path):
    port, (browser, opened) = free_port(), recording_browser(tmp_path)
    with served_demo(tmp_path, "--port", str(port), "--no-browser", command=HEARING_SIGNALS, BROWSER=browser) as demo:
        assert demo.url == f"http://127.0.0.1:{port}"
        with httpx.Client(trust_env=False) as still_connected:
            still_connected.get(demo.url, timeout=120).raise_for_status()
            demo.process.send_signal(signal.SIGINT)
            assert demo.process.wait(60) == 0
    assert demo.log.read_text().endswith("(Ctrl-C stops it)\n")
    assert list(demo.temporary.iterdir()) == []
    assert not opened.exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=lambda stop: stop.name)
def test_a_stop_while_it_starts_leaves_nothing(tmp_path, stop):
    with served_demo(tmp_path, command=HEARING_SIGNALS) as demo:
        wait_for(lambda: list(demo.temporary.glob("*/demo.db")), "the store")
        demo.process.send_signal(stop)
        demo.process.wait(60)
    assert "Traceback" not in demo.log.read_text()
    assert list(demo.temporary.iterdir()) == []
