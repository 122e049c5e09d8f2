"""The report, in a real Chromium."""

import os
import shutil
from collections import Counter

import networkx as nx
import pytest
from playwright.sync_api import sync_playwright

import nearmatch as nm

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
RING = "(a)-[x]->(b)-[y]->(c)-[z]->(a)"


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("NEARMATCH_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH or in NEARMATCH_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET.split())


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report with the network off. It must request nothing, and raise and log nothing."""
    context, trouble = browser.new_context(offline=True), []
    page, path = context.new_page(), tmp_path / "report.html"
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))

    def report(matches, **options):
        nm.report(matches, path, **options)
        page.goto(path.as_uri())
        return page

    yield report
    context.close()
    assert trouble == []


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def cards(page):
    script = "all => all.map(card => [...card.querySelectorAll('.box .text')].map(text => text.textContent))"
    return [tuple(names) for names in page.locator(".card").evaluate_all(script)]


def named(matches):
    return [tuple(map(str, match.nodes.values())) for match in matches]


def test_the_page_shows_the_answer_and_keeps_text_as_text(opened, trips):
    page = opened(trips, title="<i>Trips</i> $data", properties=["berths"])
    assert (page.title(), texts(page, "h1")) == ("<i>Trips</i> $data", ["<i>Trips</i> $data"])
    assert texts(page, "#pattern pre") == [trips.pattern.text]
    assert page.locator("#pattern svg .box").count() == 3
    assert texts(page, "#counts button") == ["Exact 1", "1 missing 2"]
    assert texts(page, "#lacking button") == ["hop fails predicate 1", "back absent 1"]
    assert texts(page, "#links td") == ["</script><img src=x onerror=alert(1)>", "–[:SAILS]→", "Home", "1"]
    assert page.locator("img, i").count() == 0
    assert not page.locator("#incomplete").is_visible()

    page.select_option("#reason", label="fails predicate")
    assert cards(page) == [("Home", "=1+1", "007")]
    styles = "all => all.map(getComputedStyle).map(style => [style.strokeDasharray, style.stroke])"
    out, hop, back = page.locator(".card .stroke").evaluate_all(styles)
    assert (out == back, out[0], hop[0] != "none", hop[1] != out[1]) == (True, "none", True, True)
    page.click(".card summary")
    assert texts(page, ".card dd")[2:] == [
        f"007 · id: 4 · berths: {2**60 + 1}",
        "hop fails predicate miles = 650",
    ]

    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_paging_and_filtering(opened):
    graph = nx.gnm_random_graph(12, 26, seed=2, directed=True)
    matches = nm.match(graph, RING, 1, unique=True)
    page, seen = opened(matches), []
    forward = page.locator("#matches").get_by_role("button", name="Next page")
    while seen.extend(cards(page)) or forward.is_enabled():
        forward.click()
    assert len(seen) > 24
    assert seen == named(matches)

    for query, wanted in [("1", lambda nodes: 1 in nodes), ("b=7", lambda nodes: nodes[1] == 7)]:
        page.fill("#search", query)
        assert cards(page) == named(m for m in matches if wanted(list(m.nodes.values())))[:12] != []
    page.fill("#search", "nobody")
    assert texts(page, "#none") == ["None of the matches passes these filters."]
    page.click("#counts .exact")
    assert cards(page) == named(m for m in matches if not m.distance) != []
    page.click("#clear")
    page.select_option("#relationship", label="Lacks y")
    assert cards(page) == named(m for m in matches if m.missing == ("y",))[:12]

    best = nm.missing_links(graph, RING, unique=True)[0]
    page.locator("#links tbody button").first.press("Enter")
    assert len(cards(page)) == best.completes > 1
    assert all({str(best.source), str(best.target)} < set(card) for card in cards(page))


def test_a_page_that_holds_only_some_matches_says_so(opened):
    graph = nx.gnm_random_graph(60, 500, seed=1, directed=True)
    matches, links = nm.match(graph, RING, 1), nm.missing_links(graph, RING)
    page = opened(matches, max_matches=2000)
    assert f"holds 2,000 of the {len(matches):,} matches" in page.inner_text("#sampled")
    assert texts(page, "#counts button > :last-child") == [f"{count:,}" for count in matches.counts()]
    assert f"The best 200 of {len(links):,}" in page.inner_text("#links .hint")
    assert page.evaluate("new Set(data.matches.map(String)).size") == 2000
    distances = Counter(page.evaluate("data.matches.map(([, lacks]) => lacks.length)"))
    assert distances[0] >= min(500, matches.counts()[0])
    assert page.evaluate("data.links.map(link => link.matches.length)")[0] == links[0].completes
    assert page.evaluate("data.links.every(link => link.matches.length)")


def test_empty_incomplete_and_undrawable_results(opened):
    page = opened(nm.match(nx.path_graph(2), RING))
    assert texts(page, "#none") == ["Nothing matches this pattern."]
    page = opened(nm.match(nx.complete_graph(5), RING, limit=2))
    assert "stopped by its limit" in page.inner_text("#incomplete")
    assert texts(page, "#summary b") == ["At least 2 matches"]
    page = opened(nm.match(nx.path_graph(2), "(a)--(b)--(c)", 1, missing_nodes=True, anchors={"a": 0}))
    assert cards(page) == [("0", "1", "no node")]
    page = opened(nm.match(nx.complete_graph(46), nx.complete_graph(46), limit=1))
    assert (page.locator("svg").count(), len(texts(page, ".card dd"))) == (0, 46)


def test_a_forbidden_relationship_is_drawn_in_the_pattern_only(opened):
    page = opened(nm.match(nx.DiGraph([(0, 1), (1, 2)]), "(a)-->(b)-->(c) WHERE NOT (a)-->(c)"))
    assert page.locator("#pattern .label.forbidden").text_content() == "must be absent"
    assert page.locator(".card .line").count() == 2


def test_only_matches_make_a_report(ports, trip, tmp_path):
    with pytest.raises(nm.InputError, match="result of match"):
        nm.report(nm.missing_links(ports, trip), tmp_path / "r.html")


def test_each_length_of_a_path_has_its_own_picture_with_the_values_asked_for(opened):
    graph = nx.DiGraph([(u, v, {"n": n}) for n, (u, v) in enumerate(["ab", "bc", "ca", "cd"])])
    found = nm.match(
        graph, "(s)-[t*3..4]->(s) WHERE increasing(t.n)", 2, weights={"t": 2}, anchors={"s": "a"}
    )
    page = opened(found, properties=["t.n"])
    assert page.locator("#pattern .label").text_content() == "t3 to 4 hops"
    assert cards(page) == [tuple(it.paths["t"][:-1]) for it in found]
    assert {len(card) for card in cards(page)} == {3, 4}
    assert page.locator(".card").first.locator(".label .note").all_text_contents() == ["0", "1", "2"]
    page.select_option("#distance", label="Distance 2")
    assert len(cards(page)) == found.counts()[2] > 0
    assert page.locator(".card .line.absent, .card .line.predicate").count() == found.counts()[2]


def test_cases_are_ranked_and_drawn_and_keep_text_as_text(opened, ports):
    found = nm.cases(ports, "(a)-[t]->(b)", by="a", order_by="sum(t.miles) DESC")
    page = opened(found, properties=["t.miles"], max_matches=3)
    assert texts(page, "#ranking tbody tr") == [
        "1 =1+1 4 3 0 710",
        "2 007 2 1 0 60",
        '3 Zürich, "am See" Ost 2 1 0 30',
    ]
    assert "4 cases by a" in texts(page, "#summary")[0]
    assert page.locator("#case-1 .label .note").all_text_contents() == ["20", "40", "650"]
    assert (page.locator("img").count(), "berths" in page.content()) == (0, False)
