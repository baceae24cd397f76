import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import bibench
from bibench.reporting.clusters.clusters_page import write_page
from tests.commands import run
from tests.reporting.runs import COARSE, FINE, NASTY, evaluation_of, family, record_of

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "color_scheme": "dark"}


def watch(page):
    """Return a list that gains each error and each message of the page."""
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    return problems


def assert_fits_a_phone_in_the_dark(page):
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    ground, ink = page.locator("body").evaluate(
        """body => ["backgroundColor", "color"].map(
            name => getComputedStyle(body)[name].match(/\\d+/g).map(Number))"""
    )
    assert max(ground) < 50 < 200 < min(ink)


def test_the_report(tmp_path, page, save_run):
    with (tmp_path / "edges.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["user", "item"], *([row, NASTY] for row in range(9))])
    run(
        "dataset=file",
        "dataset.path=edges.csv",
        "dataset.format=edges",
        "tracking=none",
        "hydra.run.dir=runs/real",
        cwd=tmp_path,
    )
    for data in ("toy", NASTY):
        for x in (1, 2, 10):
            for seed in (0, 1):
                save_run(NASTY, {"nmi": 1 / x + seed / 9, "fit_seconds": x}, seed, {"x": x}, data)
    save_run("broken", {}, status="failed", error=NASTY)
    run("report", "runs", "-o", "out", cwd=tmp_path)
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {
        ".html",
        ".csv",
        ".md",
        ".tex",
    }

    problems, requests = watch(page), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "out/report.html").as_uri())

    board = page.locator(".board", has=page.get_by_role("heading", name=NASTY))
    methods = board.locator("tbody th")
    assert methods.all_inner_texts() == [f"{NASTY} x={x}" for x in (1, 2, 10)]
    for order in ((1, 2, 10), (10, 2, 1)):
        board.get_by_role("button", name="seconds").click()
        assert methods.all_inner_texts() == [f"{NASTY} x={x}" for x in order]
    marked = [cell.strip() for cell in board.locator(".best").all_text_contents()]
    assert marked == ["1.056 ± 0.079", "1"]

    assert page.locator("#curves .error-bar").count() == 3
    assert NASTY in page.locator("#curves .legend").inner_text()
    page.locator("#curves [name=metric]").select_option("fit_seconds")
    assert page.locator("#curves .error-bar").count() == 0
    assert page.locator("#trade-off svg").is_visible()
    assert f"{NASTY} x=1" in page.locator("#ranks").inner_text()
    assert NASTY in page.locator("#unfinished").inner_text()

    page.get_by_text("Reordered matrices").click()
    assert NASTY in page.locator("figcaption").inner_text()
    assert "too few data sets" in page.locator("#ranks").inner_text()
    for image in (".pictures img", ".tests img"):
        assert page.locator(image).evaluate("image => image.naturalWidth") > 0
    assert (page.title(), problems) == ("bibench report", [])
    assert len([url for url in requests if not url.startswith("data:")]) == 1

    phone = page.context.browser.new_page(**PHONE)
    phone.goto(page.url)
    assert_fits_a_phone_in_the_dark(phone)


@pytest.mark.parametrize("is_signed", [False, True])
def test_the_clusters_page(tmp_path, page, is_signed):
    people = [f"{NASTY}{number}" for number in range(45)]
    items = people if is_signed else [f"<b>Thé</b>{number}" for number in range(45)]
    groups = [0] * 20 + [1] * 15 + [2] * 10
    lines = [
        [people[a], items[b], 1 if groups[a] == groups[b] else -1]
        for a in range(45)
        for b in range(a if is_signed else 45)
        if is_signed or groups[a] == groups[b]
    ]
    with (tmp_path / "edges.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["source", "target", "weight"], *lines])
    job = ("algo=cc_local", "dataset=signed") if is_signed else ("algo=auto", "dataset=file")
    run(*job, "dataset.path=edges.csv", "tracking=none", "hydra.run.dir=out", cwd=tmp_path)

    problems, requests = watch(page), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "out/clusters.html").as_uri())
    cards = page.locator(".cluster")
    assert [text.split()[0] for text in cards.locator(".facts").all_inner_texts()] == [
        "20",
        "15",
        "10",
    ]
    marker, inside, outside, *_ = cards.nth(2).locator("tbody td").all_inner_texts()
    assert (marker in items[35:], inside, outside) == (True, "90%" if is_signed else "100%", "0%")
    assert set(cards.nth(2).locator(".typical span").all_inner_texts()) < set(people[35:])

    page.locator("#search").fill(people[22].upper())
    (hit,) = page.locator("#hits li").all()
    assert people[22] in hit.inner_text()
    hit.get_by_role("link").click()
    assert "selected" in cards.nth(1).get_attribute("class")
    page.locator("#search").fill("the</b>44")
    assert ("Nothing" if is_signed else items[44]) in page.locator("#hits").inner_text()
    page.keyboard.press("Escape")
    page.locator("#matrix rect").nth(2).click()
    assert "selected" in cards.nth(2).get_attribute("class")

    assert page.locator("#map .points circle").count() == 45
    assert page.locator("img").evaluate("image => image.naturalWidth") == 45
    assert (page.title(), problems) == ("bibench clusters", [])
    assert len([url for url in requests if not url.startswith("data:")]) == 1


@pytest.fixture(scope="module")
def explorer(tmp_path_factory):
    """The address of a page with two levels, whose ids and attributes hold markup."""
    path, evaluation = tmp_path_factory.mktemp("page") / "clusters.html", evaluation_of(*family())
    write_page(evaluation, record_of(evaluation), path)
    return path.as_uri()


def numbers(page, selector=".cluster"):
    return page.locator(selector).evaluate_all("all => all.map(each => +each.dataset.cluster)")


def points_of(page):
    """Return each point's place in the window, its colour, and whether it is dimmed."""
    return page.locator("#map .points circle").evaluate_all(
        """all => all.map(dot => {
            const {x, y, width} = dot.getBoundingClientRect();
            return [x + width / 2, y + width / 2, getComputedStyle(dot).fill, dot.matches(".dim")];
        })"""
    )


def row_in_tip(page):
    return int(page.locator("#tip div").first.inner_text().removeprefix(NASTY))


def test_the_tree_by_mouse_and_by_keyboard(page, explorer):
    problems = watch(page)
    page.goto(explorer)
    assert numbers(page) == [0, 1, 2]
    card = page.locator(".cluster").first
    assert "90 rows (50%) · stability 0.95 · confidence 0.90" in card.inner_text()
    assert f"=city: {NASTY} (56% vs 0%)" in card.inner_text()
    assert "p-values are optimistic" in page.locator("#clusters").inner_text()
    coarse, fine = (page.locator(f".band[data-level='{level}'] button") for level in (0, 1))
    widths = [box.bounding_box()["width"] for box in fine.all()]
    assert np.allclose(np.divide(widths, sum(widths)), np.bincount(FINE) / 180, atol=0.002)

    page.get_by_role("button", name="Level 1, 5 clusters").click()
    assert numbers(page) == [0, 1, 2, 3, 4]
    coarse.first.dblclick()
    assert numbers(page) == [0, 1]
    assert page.locator("#heat tbody .number").all_inner_texts() == ["0", "1"]
    assert "<b>Thé</b>32." in page.locator("#heat thead th").all_text_contents()

    def markers():
        labels = card.locator(".markers td:first-child").all_text_contents()
        return {int(label.removeprefix("<b>Thé</b>").rstrip(".")) for label in labels}

    assert markers() == {12, 13, 14, 15, 32}
    page.get_by_role("button", name="Against all").click()
    assert markers() == {12, 13, 14, 15, 0, 1, 2, 3}
    page.reload()
    assert numbers(page) == [0, 1]
    page.get_by_role("button", name="All rows").click()
    assert (numbers(page), numbers(page, ".cluster.selected")) == ([0, 1, 2], [0])

    for key, shown, selected in [
        ("ArrowRight", [0, 1, 2], [1]),
        ("ArrowDown", [0, 1, 2, 3, 4], [2]),
        ("ArrowUp", [0, 1, 2], [1]),
        ("+", [2, 3], []),
        ("End", [2, 3], [3]),
        ("-", [0, 1, 2], [1]),
    ]:
        page.keyboard.press(key)
        assert (numbers(page), numbers(page, ".cluster.selected")) == (shown, selected), key
    page.go_back()
    page.locator(".cluster.selected[data-cluster='3']").wait_for()
    assert numbers(page) == [2, 3]
    assert (page.title(), page.locator("img").count(), problems) == ("bibench clusters", 1, [])


def test_the_map_by_mouse_keyboard_and_touch(page, explorer):
    problems = watch(page)
    page.goto(explorer)
    assert "all 180 rows" in page.locator("#map").inner_text()
    for level, labels in enumerate([COARSE, FINE]):
        page.locator("#tree .level").nth(level).click()
        colours = [colour for _, _, colour, _ in points_of(page)]
        assert sorted(map(colours.count, set(colours))) == sorted(np.bincount(labels))

    x, y, colour, _ = points_of(page)[0]
    page.mouse.move(x, y)
    cluster = FINE[row_in_tip(page)]
    assert f"Cluster {cluster}: <b>Thé</b>" in page.locator("#tip").inner_text()
    page.mouse.click(x, y)
    assert numbers(page, ".cluster.selected") == [cluster]
    lit = [own for _, _, own, is_dim in points_of(page) if not is_dim]
    assert lit == [colour] * np.count_nonzero(cluster == FINE)

    visited = {row_in_tip(page)}
    for key in ("ArrowLeft", "ArrowDown", "ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
        visited.add(row_in_tip(page))
    assert len(visited) > 1
    page.get_by_role("button", name="Confidence").click()
    assert len({colour for _, _, colour, _ in points_of(page)}) == 3

    phone = page.context.browser.new_page(**PHONE)
    phone.goto(explorer)
    phone.locator("#map svg").scroll_into_view_if_needed()
    phone.touchscreen.tap(*points_of(phone)[0][:2])
    assert numbers(phone, ".cluster.selected") == [COARSE[row_in_tip(phone)]]
    assert phone.locator("#tip").is_visible()
    assert_fits_a_phone_in_the_dark(phone)
    assert problems == []


def test_many_overlapping_clusters_and_long_ids(tmp_path, page):
    members = np.arange(600)[:, None] // 2 - np.arange(299)
    members = sparse.csr_array((members >= 0) & (members < 2))
    data = bibench.load(members.astype(float))
    ids = np.array([f"https://example.org/{'x' * 300}/{n}" for n in range(600)], object)
    data = replace(data, rows=replace(data.rows, ids=ids))
    evaluation = evaluation_of(data, bibench.Clustering(members))
    write_page(evaluation, record_of(evaluation), tmp_path / "clusters.html")

    problems = watch(page)
    page.goto((tmp_path / "clusters.html").as_uri())
    page.get_by_role("button", name="Show more (239 left)").click()
    assert numbers(page) == list(range(120))
    page.locator("#search").fill(ids[500])
    assert page.locator("#hits a").all_inner_texts() == ["249", "250"]
    page.locator("#hits a").last.click()
    assert numbers(page, ".cluster.selected") == [250]
    assert sum(not is_dim for *_, is_dim in points_of(page)) == 4
    assert problems == []
