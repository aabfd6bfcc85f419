"""`linkstream review` in a process of its own, and its page in Chromium, by keyboard alone."""

import json
import os
import re
import sys
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect, sync_playwright

from linkstream import Linker
from linkstream_producer.simulate import Design, simulate
from tests.support import http
from tests.support.cli import run_cli
from tests.support.ports import HOST, free_port
from tests.support.requirements import program
from tests.support.server import Server
from tests.support.waiting import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")]
expect.set_options(timeout=30_000)

MARKUP = "</td><img src=x onerror=alert(1)>'\""
TOKEN = "not-a-real-token"
NOISY = Design(kind="paper", file_sizes=(40,) * 3, overlap=0.5, errors=6)
FILES = {file.name: list(file.rows()) for file in simulate(NOISY)}
JSON = {"Content-Type": "application/json"}


class Review(Server):
    token = ""

    def __init__(self, folder):
        super().__init__(folder)
        self.port = free_port()
        self.url = f"http://{HOST}:{self.port}"
        self.linker = Linker(
            NOISY.config | {"sampler": {"members": 20}}, folder / "linkstream-store"
        )

    def _command(self):
        return [sys.executable, "-m", "linkstream", "review", "--port", str(self.port)]

    def _environment(self):
        return os.environ | {"LINKSTREAM_API_TOKEN": self.token}

    def _is_ready(self):
        return http.get(self.url)[0] == 200

    def decided(self):
        rows = self.linker.decisions()
        return {(f"{a}:{b}", f"{c}:{d}"): verdict for a, b, c, d, verdict in map(dict.values, rows)}


@pytest.fixture(scope="module")
def review(tmp_path_factory):
    server = Review(tmp_path_factory.mktemp("review"))
    for name, rows in FILES.items():
        server.linker.add_file([row | {MARKUP: MARKUP} for row in rows], name)
    with server:
        yield server


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, review):
    """Fails on a script's error, a dialog, a breach of the page's policy or an outside request."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 800}), []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
    page.on("request", lambda sent: sent.url.startswith(review.url) or faults.append(sent.url))
    page.goto(review.url)
    yield page
    page.close()
    assert faults == []


def shown(page):
    names = page.locator("#pair .pair thead bdi")
    expect(names).to_have_count(2)
    return tuple(names.all_inner_texts())


def press(page, key):
    """Returns the pair that was on the screen, once it has gone."""
    names, before = shown(page), page.locator("#pair").get_attribute("data-key")
    page.keyboard.press(key)
    expect(page.locator("#pair")).not_to_have_attribute("data-key", before)
    return names


def use(page, control, key="Enter"):
    expect(control).to_be_visible()
    for _ in range(40):
        if control.evaluate("one => one === document.activeElement"):
            return page.keyboard.press(key)
        page.keyboard.press("Tab")
    pytest.fail("Tab does not reach it")


def button(page, name):
    return page.get_by_role("button", name=name)


def open_record(page, name):
    expect(page.locator("#words")).to_be_focused()
    page.keyboard.press("Control+A")
    page.keyboard.type(f"{name}\n")
    use(page, page.locator("#found button", has_text=name))


def entity_of(review, name):
    rows = review.linker.result().entities
    return next(row["entity"] for row in rows if f"{row['file']}:{row['id']}" == name)


def test_pairs_are_answered_and_undone_across_a_reload(page, review, browser):
    shown(page)
    expect(page.locator("#pair mark").first).to_be_visible()
    expect(page.locator("#pair")).to_contain_text(re.compile("times likelier if .*chance that"))
    assert (
        page.locator("#pair .pair tr").last.locator("th, td").all_inner_texts()[:3] == [MARKUP] * 3
    )
    same, unsure, undone = (press(page, key) for key in "sud")
    in_hand = shown(page)
    page.reload()
    assert (shown(page), press(page, "z"), shown(page)) == (in_hand, in_hand, undone)
    assert review.decided() == {same: "same"}
    assert (press(page, "Shift+D"), shown(page)) == (undone, in_hand)
    with browser.new_page(viewport={"width": 360, "height": 700}) as other:
        other.goto(review.url)
        assert shown(other) not in (same, unsure, undone, in_hand)
        assert other.evaluate("document.documentElement.scrollWidth") <= 360
    wait_until(lambda: review.linker.explain(*(name.split(":") for name in undone)).decisions)
    assert review.decided() == {same: "same", undone: "different"}


def test_an_entity_is_found_split_and_merged_again(page, review):
    decided = {name for pair in review.decided() for name in pair}
    entities = {}
    for row in review.linker.result().entities:
        entities.setdefault(row["entity"], []).append(f"{row['file']}:{row['id']}")
    a, b = next(own for own in entities.values() if len(own) == 2 and decided.isdisjoint(own))
    shown(page)
    page.keyboard.press("/")
    open_record(page, a)
    use(page, page.get_by_role("checkbox", name=b), "Space")
    use(page, button(page, "Split off"))
    expect(page.locator("#mend")).to_contain_text("Applied")
    assert entity_of(review, a) != entity_of(review, b)
    use(page, button(page, "Merge with another"))
    open_record(page, b)
    use(page, button(page, "Merge these two"))
    expect(page.locator("#error")).to_contain_text(f"as {a} and {b} are different")
    use(page, button(page, "Cancel"))
    use(page, button(page, "Clear"))
    expect(page.locator("#mend")).to_contain_text("Cleared a decision. Applied")
    assert (a, b) not in review.decided()
    lone = (own[0] for own in entities.values() if len(own) == 1 and own[0] not in decided)
    alone = next(name for name in lone if name[:5] not in a + b)  # of the third file
    use(page, button(page, "Merge with another"))
    open_record(page, alone)
    use(page, button(page, "Merge these two"))
    expect(page.locator("#mend")).to_contain_text(re.compile("Merged.*Applied"))
    assert entity_of(review, alone) == entity_of(review, b)
    page.keyboard.press("z")
    expect(page.locator("#mend")).to_contain_text("Undone. Applied")
    assert not any(alone in pair and b in pair for pair in review.decided())


def test_an_audit_is_blind_and_ends_with_its_intervals(page, review):
    before, asked = review.decided(), []
    shown(page)
    page.keyboard.press("3")
    expect(page.locator("#size")).to_be_focused()
    page.keyboard.press("Control+A")
    page.keyboard.type("6\n")
    expect(page.locator("#progress")).to_contain_text("0 of ")
    size = int(page.locator("#progress").inner_text().split()[-2])
    for number in range(size):
        shown(page)
        assert not re.search("chance|likelier|entity|[Ll]inked", page.locator("main").inner_text())
        asked.append(press(page, "sd"[number % 2]))
        if number == 1:
            page.reload()
    expect(page.locator("#figures")).to_contain_text(f"{size} of {size} pairs answered")
    for figure in ("#precision", "#recall"):
        expect(page.locator(figure)).to_contain_text(
            re.compile(r"95% interval: [\d.]+% to [\d.]+%")
        )
    use(page, page.locator("#again"), "1")
    page.keyboard.press("Enter")
    assert press(page, "u") == asked[0]
    use(page, button(page, "Finish"))
    expect(page.locator("#figures")).to_contain_text(f"{size} pairs answered, 1 unsure")
    assert review.decided() == before


@pytest.mark.parametrize(
    ("headers", "body", "status", "cause"),
    [
        (JSON | {"Origin": "http://localhost:1"}, {}, 403, "another site"),
        (JSON | {"Origin": "null"}, {}, 403, "another site"),
        (JSON | {"Sec-Fetch-Site": "same-site"}, {}, 403, "another site"),
        (JSON | {"Host": "other.invalid", "Origin": "http://other.invalid"}, {}, 403, "loopback"),
        ({"Content-Type": "text/plain"}, {}, 415, "application/json"),
        (JSON, {"stream_id": "another"}, 409, "reload"),
        (JSON, {"key": "Hidden"}, 422, "no pair"),
        (JSON, {"reply": "Hidden"}, 422, "reply: input should be"),
        (JSON, {"key": "Hidden" * 20_000}, 413, "api.body_bytes"),
    ],
)
def test_a_request_that_is_not_the_pages_is_refused(review, headers, body, status, cause):
    def ask(action, body, headers):
        got, text = http.get(f"{review.url}/v1/review/{action}", json.dumps(body).encode(), headers)
        return got, json.loads(text)

    before, visit = review.decided(), {"reviewer": "ann", "mode": "review"}
    visit |= {"stream_id": ask("status", {"reviewer": "ann"}, JSON)[1]["stream_id"]}
    got, answer = ask("answer", visit | {"key": "0-119", "reply": "different"} | body, headers)
    assert (got, cause in answer["error"], review.decided()) == (status, True, before), answer
    assert "Hidden" not in review.log.read_text()


def test_the_page_may_not_be_framed_or_load_anything_from_elsewhere(review):
    with build_opener(ProxyHandler({})).open(review.url) as response:
        policy = response.headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in policy and "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|https?:", policy)


def test_an_answer_outlasts_a_killed_server_which_comes_back_with_a_token(page, review):
    saved = press(page, "d")
    review.kill()
    unsaved = shown(page)
    page.keyboard.press("d")
    expect(page.locator("#error")).to_contain_text("Your answer was not saved")
    assert (shown(page), review.decided()[saved]) == (unsaved, "different")
    review.token = TOKEN
    review.start()
    for token in ("wrong", TOKEN):
        expect(page.locator("#token")).to_be_focused()
        page.keyboard.type(f"{token}\n")
        if token != TOKEN:
            expect(page.locator("#error")).to_contain_text("not the server's token")
    press(page, "z")
    assert (shown(page), saved in review.decided()) == (saved, False)
    press(page, "d")
    review.stop()  # which applies what is waiting
    assert review.linker.explain(*(name.split(":") for name in saved)).decisions
    assert "out of date" in review.log.read_text()


def test_beyond_loopback_it_needs_a_token_before_it_binds(tmp_path, monkeypatch):
    monkeypatch.delenv("LINKSTREAM_API_TOKEN", raising=False)
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it bound a port"))
    refused = run_cli("review", "--host", "0.0.0.0", cwd=tmp_path)
    assert (refused.returncode, "LINKSTREAM_API_TOKEN" in refused.stderr) == (2, True)
