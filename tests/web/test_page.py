"""The page in a real browser."""

import shutil
from urllib.parse import urlsplit

import numpy as np
import pytest
from matplotlib.image import imsave
from playwright.sync_api import expect, sync_playwright

from benchmarks.speed.page import AT_START
from tests.helpers.programs import program
from tests.helpers.servers import serving
from tests.helpers.sounds import record

MARKUP = "<script>window.hacked=1</script><img src=x onerror=window.hacked=1>"
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, library):
    """Any script error, and anything that the content policy blocks, fails the test."""
    faults = []
    with serving(library) as client, browser.new_context(base_url=client.url) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        yield page
    assert faults == []


@pytest.fixture
def songs(library, music):
    # No browser plays WavPack.
    record(music / "a.wv", ("piano", 12), ("trumpet", 9), ("", 3), tags={"title": "Etude"})
    record(music / "b.flac", ("trumpet", 3), ("piano+drums", 6), tags={"title": MARKUP})
    library.scan(music, jobs=1)


def press(scope, name):
    scope.get_by_role("button", name=name).first.click()


def search(page, text):
    page.get_by_role("combobox", name="What to listen for").fill(text)
    page.keyboard.press("Enter")
    expect(page).to_have_title(f"{text} – Instrument indexer")
    expect(page.locator("#view")).to_have_attribute("aria-busy", "false")
    return page.locator(".results > li")


def audio(page, condition):
    expect(page.locator("#player")).to_be_visible()
    page.wait_for_function(
        f"() => {{ const a = document.querySelector('audio'); return {condition} }}"
    )


def pause(page):
    """`paused` is true at once, but the page follows only when the event comes."""
    page.evaluate("""() => {
        window.hasPaused = false;
        document.querySelector('audio').addEventListener('pause', () => window.hasPaused = true);
    }""")
    page.keyboard.press("Space")
    audio(page, "window.hasPaused")


def position(page):
    return float(page.get_by_role("slider", name="Position", exact=True).input_value())


def test_search_play_and_use_the_keyboard(page, songs):
    page.goto("/")
    expect(page.get_by_role("link", name="piano 18 s")).to_be_visible()
    page.keyboard.type("solo tru")
    expect(page.get_by_role("option").first).to_have_text("solo trumpet")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#reading")).to_have_text("Looking for: trumpet alone")
    assert page.url.endswith("?q=solo+trumpet")
    page.reload()
    rows = page.locator(".results > li")
    expect(rows.locator(".time")).to_have_text(["0:12–0:21", "0:00–0:03"])
    expect(rows.last.locator(".title")).to_have_text(MARKUP)

    press(page, "Play Etude")
    audio(page, "a.currentTime > 0.1")
    pause(page)
    audio(page, "a.duration === 9")
    paused_at = position(page)
    assert 12 < paused_at < 16
    page.keyboard.press("ArrowRight")
    assert position(page) == pytest.approx(paused_at + 5, abs=0.3)
    page.keyboard.press("ArrowDown")
    expect(page.locator("#now-title")).to_have_text(MARKUP)
    page.keyboard.press("ArrowUp")
    expect(page.locator("#now-title")).to_have_text("Etude")

    press(page, "Play all")
    audio(page, "a.currentTime > 0")
    page.evaluate("document.querySelector('audio').currentTime = 8.9")
    expect(rows.last.locator(".passage-line")).to_have_attribute("aria-current", "true")
    audio(page, "a.duration === 3 && !a.paused")
    page.keyboard.press("ArrowRight")
    audio(page, "a.ended")
    assert position(page) == pytest.approx(3)

    rows.last.locator(".title").click()
    expect(page.get_by_role("heading", level=2)).to_have_text(MARKUP)
    assert page.evaluate("window.hacked") is None


def test_correct_and_search_again(page, songs, library):
    page.goto("/")
    rows = search(page, "solo trumpet")
    press(rows.first, "Wrong")
    expect(rows.first).to_contain_text("Noted: no trumpet")
    press(rows.first, "It is trumpet, not alone")
    expect(rows.first).to_contain_text("Noted: trumpet, not alone")
    press(rows.first, "Undo")
    press(rows.first, "Right")
    expect(rows.first).to_contain_text("Noted: trumpet alone")
    assert [(c.start, c.end, c.verdict) for c in library.corrections()] == [(12, 21, "alone")]

    press(rows.last, "It is a…")
    page.keyboard.type("brass\n")
    expect(rows.last.get_by_role("alert")).to_contain_text("is a family")
    rows.last.get_by_label("Instrument").fill("Tubax")
    page.keyboard.press("Enter")
    expect(rows.last.get_by_role("alert")).to_contain_text('did you mean "tuba"?')
    press(rows.last, "Add it as new")
    expect(rows.last).to_contain_text("Noted: tubax alone; no trumpet")
    expect(page.get_by_role("link", name="tubax 3 s")).to_be_visible()
    expect(search(page, "trumpet").locator(".title")).to_have_text(["Etude"])
    expect(search(page, "tubax").locator(".title")).to_have_text([MARKUP])

    rows = search(page, "piano and drums")
    press(rows.first, "Wrong")
    press(rows.first, "No drums")
    expect(rows.first).to_contain_text("Noted: no drums")
    rows.first.locator(".title").click()
    press(page, "Undo 0:03–0:09: no drums")
    expect(page.locator(".names")).to_contain_text("drums")


def test_the_track_view_and_more_like_this_on_a_phone(page, songs, music):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/?q=solo+piano")
    page.get_by_role("link", name="More like this").click()
    expect(page.locator("#reading")).to_contain_text("like a.wv at 0:00-0:12")
    expect(page.locator(".time").first).to_have_text("0:03–0:09")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.go_back()
    expect(page.locator("#reading")).to_contain_text("piano alone")
    page.get_by_role("link", name="Etude", exact=True).click()
    expect(page.locator(".wave polygon")).to_be_visible()
    expect(page.locator(".names li").last).to_have_text("trumpet: heard for 9 s; solo at 0:12–0:21")

    surface = page.get_by_role("slider", name="Position in the track")
    whole, solo = surface.bounding_box(), page.locator(".timeline-row .alone").last.bounding_box()
    assert (solo["x"] - whole["x"]) / whole["width"] == pytest.approx(12 / 24, abs=0.01)
    surface.click(position={"x": whole["width"] * 0.75, "y": 20})
    audio(page, "a.currentTime > 18.1")
    pause(page)
    assert 18 < position(page) < 23
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    (music / "b.flac").unlink()
    search(page, "drums")
    page.keyboard.press("Space")
    expect(page.locator("#player-error")).to_contain_text("No such file")
    search(page, "piano and trumpet")
    page.get_by_role("link", name="See weaker matches").click()
    assert page.url.endswith("min_score=0")
    search(page, "songs without piano")
    page.get_by_role("link", name="switch to passages").click()
    expect(page.locator(".passage-line").first).to_be_visible()


def test_an_empty_index_and_a_slip_say_what_to_do(page):
    page.goto("/")
    expect(page.locator("#view")).to_contain_text("indexer scan")
    search(page, "trumpit")
    expect(page.get_by_role("alert")).to_contain_text('did you mean "trumpet"?')


def test_the_benchmark_times_what_the_page_asks_for_at_its_start(page, songs):
    asked = set()
    page.on("request", lambda request: asked.add(urlsplit(request.url).path))
    page.goto("/", wait_until="networkidle")
    assert {path for path in asked if path.startswith("/api/")} == set(AT_START)


@pytest.mark.parametrize("width", [1100, 360])
def test_passages_tracks_albums_covers_and_downloads(page, library, music, width):
    calls = [("trumpet", 6), ("piano", 9)] * 4
    record(music / "1.flac", *calls, tags={"title": "Calls", "album": "Airs"})
    record(music / "2.flac", ("piano", 9), tags={"title": "Rest", "album": "Airs"})
    imsave(music / "cover.png", np.eye(8))
    (music / "loose").mkdir()
    long = record(music / "loose/3.flac", ("trumpet", 12), tags={"title": "Long"})
    shutil.copy(long, music / "loose/copy.flac")
    library.scan(music, jobs=1)
    page.set_viewport_size({"width": width, "height": 800})
    page.goto("/?q=trumpet&sort=library")
    rows = page.locator(".results > li")
    expect(rows.locator("header .title")).to_have_text(["Calls", "Long"])
    expect(rows.first.locator(".cover img")).to_have_js_property("naturalWidth", 8)
    expect(rows.last.locator(".cover img")).to_have_count(0)
    expect(rows.first.locator(".time:visible")).to_have_count(3)
    press(page, "1 more passage")
    expect(rows.first.locator(".time:visible").last).to_have_text("0:45–0:51")
    with page.expect_download() as clip:
        page.get_by_role("link", name="Download Long").click()
    assert clip.value.suggested_filename == "Long (0.00-0.12).flac"
    assert clip.value.path().read_bytes().startswith(b"fLaC")
    page.get_by_label("Order").select_option("Longest first")
    expect(rows.locator("header .title")).to_have_text(["Long", "Calls"])
    assert page.evaluate("document.documentElement.scrollWidth") == width

    page.get_by_role("link", name="Tracks").click()
    expect(rows.locator(".share")).to_have_text(["40% of the time", "100% of the time"])
    press(rows.first, "Play Calls")
    audio(page, "a.duration === 60")
    with page.expect_download() as playlist:
        page.get_by_role("link", name="Playlist").click()
    lines = playlist.value.path().read_text().splitlines()
    assert [line for line in lines if line[0] != "#"] == [str(music / "1.flac"), str(long)]
    assert page.evaluate("document.documentElement.scrollWidth") == width

    page.get_by_role("link", name="Albums").click()
    expect(page.locator(".switch [aria-current]")).to_have_text("Albums")
    expect(search(page, "piano").locator("header .title")).to_have_text(["Airs"])
    press(page, "2 tracks")
    expect(page.locator(".track-line .title")).to_have_text(["Calls", "Rest"])
    press(page, "Play Airs")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#now-title")).to_have_text("Rest")
    assert page.evaluate("document.documentElement.scrollWidth") == width
    search(page, "songs with piano")
    expect(page.locator(".switch [aria-current]")).to_have_text("Tracks")


def test_a_rescan_shows_its_progress_and_answers_meanwhile(page, songs, music):
    record(music / "c.flac", ("violin", 3))
    record(music / "z.flac", ("hang", 3))  # The scan lasts until it is stopped.
    page.goto("/?q=violin")
    expect(page.locator(".notice")).to_be_visible()
    page.get_by_label("What to listen for").fill("half a thou")
    press(page, "Rescan")
    expect(page.locator("#scan")).to_contain_text("Scanning files: 1 of 2")
    expect(page.locator(".title")).to_have_text(["c.flac"])
    expect(page.locator("#totals")).to_contain_text("3 tracks")
    expect(page.get_by_label("What to listen for")).to_have_value("half a thou")
    page.reload()
    expect(page.get_by_role("button", name="Rescan")).to_be_disabled()
    press(page, "Stop")
    expect(page.locator("#scan")).to_contain_text("stopped; the next one carries on. Files: 1 an")

    (music / "z.flac").unlink()
    record(music / "d.flac", ("violin", 6))
    press(page, "Rescan")
    expect(page.locator("#scan")).to_contain_text("The scan is done")
    press(page, "Include new tracks")
    expect(page.locator(".title")).to_have_count(2)


def test_corrections_lead_to_learning_which_can_be_undone(page, library, music):
    for name in ("voice", "piano", "trumpet"):
        for take in range(4):
            record(music / f"{name}{take}.wav", (name, 9), seed=take)
    library.scan(music, jobs=1)
    for take in range(2):
        library.label(music / f"voice{take}.wav", 0, 9, "sitar")
    page.goto("/?q=piano")
    offer = page.locator("#offer")
    for place in range(3):
        expect(offer).to_be_hidden()
        press(page.locator(".results > li").nth(place), "Right")
    expect(offer).to_contain_text("Your 5 corrections")
    press(offer, "Learn from them")
    sitar = page.get_by_role("row", name="sitar").get_by_role("cell")
    expect(sitar).to_have_text(["sitar", "0% → 100%", "18 s → 36 s", "learned"])
    expect(page.get_by_role("link", name="sitar 36 s")).to_be_visible()
    expect(offer).to_be_hidden()

    page.goto("/")
    page.get_by_role("link", name="Learning").click()
    press(page, "Undo the last learning")
    expect(sitar).to_have_text(["sitar", "36 s → 18 s"])
    assert len(library.query("sitar").passages) == 2
    page.goto("/")
    press(offer, "Not now")
    page.reload(wait_until="networkidle")
    expect(offer).to_be_hidden()
