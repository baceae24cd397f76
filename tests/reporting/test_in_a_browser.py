import csv

import pytest

from tests.commands import run

NASTY = "</script><img src=x onerror=document.title=1>&_$%"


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

    problems, requests = [], []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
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

    problems, requests = [], []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "out/clusters.html").as_uri())
    cards = page.locator(".cluster")
    assert [text.split()[0] for text in cards.locator("h2 + p").all_inner_texts()] == [
        "20",
        "15",
        "10",
    ]
    marker, inside, outside = cards.nth(2).locator("tbody tr").first.locator("td").all_inner_texts()
    assert (marker in items[35:], inside, outside) == (True, "90%" if is_signed else "100%", "0%")
    assert set(cards.nth(2).locator(".typical span").all_inner_texts()) < set(people[35:])

    page.locator("#search").fill(people[22].upper())
    (hit,) = page.locator("#hits li").all()
    assert people[22] in hit.inner_text()
    hit.get_by_role("link").click()
    assert page.locator(":target").get_attribute("id") == cards.nth(1).get_attribute("id")
    page.locator("#search").fill("the</b>44")
    assert ("Nothing" if is_signed else items[44]) in page.locator("#hits").inner_text()
    page.locator("#matrix rect").nth(2).click()
    assert page.locator(":target").get_attribute("id") == cards.nth(2).get_attribute("id")

    assert page.locator("img").evaluate("image => image.naturalWidth") == 45
    assert (page.title(), problems) == ("bibench clusters", [])
    assert len([url for url in requests if not url.startswith("data:")]) == 1
