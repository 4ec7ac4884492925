"""Each page at a phone's width and a desk's: no serious fault by axe-core, no sideways scroll, no console error."""

import io
import zipfile

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from hfimaging import Portal
from hfimaging.figures.catalogue import PAGES
from inversion.methods.catalogue import METHODS
from inversion.synthetic.demos import DEMOS
from tests import samples
from tests.system.processes import hfimaging, serving, wait_for

PHONE, DESK = 400, 1280


def ended(portal, run):
    return wait_for(lambda: portal.api("GET", f"/runs/{run['id']}").json()["state"] == "done" and run)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A portal, with its pages for the administrator and for a stranger."""
    folder = tmp_path_factory.mktemp("demo")
    with serving(folder, "--demo") as portal:
        wait_for(lambda: "hx-trigger" not in portal.page("/"), 900)

        def post(path, **body):
            return portal.api("POST", path, json=body).json()

        runs = {
            run["method"]: run
            for pk in range(len(DEMOS), 0, -1)
            for run in portal.api("GET", f"/experiments/{pk}/runs").json()["items"]
        }
        runs["mcmc"] = ended(portal, post("/experiments/2/runs", method="mcmc", settings={"steps": 50}))
        runs["design"] = ended(portal, post(f"/experiments/{len(DEMOS)}/runs", method="design"))
        runs["growth"] = next(
            run for run in portal.api("GET", "/experiments/2/runs").json()["items"] if run["method"] == "growth"
        )
        fronts = runs["fronts"]["page"]
        post(f"{fronts}comments", text="Is this the pump’s restart?", sequence=12)
        post(f"{fronts}status", status="accepted")
        post(f"{runs['tilt']['page']}status", status="in_review")
        portal.api("DELETE", f"/runs/{post('/experiments/2/runs', method='fronts')['id']}")
        for name, text in (
            ("picks.csv", "sequence,source,receiver,time_us\n1,1,1,soon\n"),
            ("pressure.csv", "time_s,A,B\n0,1,2\n"),
        ):
            hfimaging("import", samples.write(folder / name[:-4], {name: text}), "--project", "1", env=portal.env)
        last_upload = int(
            portal.python("from hfimaging.archive.models import Upload; print(Upload.objects.first().pk)")
        )
        inside = [
            *[
                "/",
                "/account/",
                "/status/",
                "/reviews/",
                "/projects/new/",
                "/experiments/?rock=a",
                "/uploads/1/",
                f"/uploads/{last_upload - 1}/",
                f"/uploads/{last_upload}/",
            ],
            *(f"/projects/1/{rest}" for rest in ("", "edit/", "activity/", "trash/")),
            "/projects/2/campaign/",
            *(f"/experiments/{pk}/" for pk in range(1, len(DEMOS) + 1)),
            *(f"/experiments/{pk}/?{tab}#{tab}-tab" for pk in (1, 3) for tab in ("data", "geometry", "history")),
            *(
                f"/experiments/1/{rest}/"
                for rest in ("properties", "waveforms", "activity", "transducers", "rejections", "versions")
            ),
            *(f"/experiments/{run['experiment']}/run/{name}/" for name, run in runs.items()),
            *(run["page"] for run in runs.values()),
            f"{runs['locate']['page']}events/1/",
            *(f"{fronts}compare/", "/growth/?experiment=1&experiment=2", "/admin/accounts/user/"),
        ]
        inside.append(f"/experiments/{post('/live', project=1, name='Waiting')['experiment']}/live/")
        links = (
            post("/projects/1/invitations", name="Student", role="editor"),
            post(f"{runs['injection']['page']}links", name="Referee"),
        )
        outside = [
            "/sign-in/",
            "/password/",
            "/password/a/b/",
            "/api/v1/docs",
            *(link["url"].removeprefix(portal.url) for link in links),
        ]
        yield portal, inside, outside


def test_the_worker_analyses_the_demo(demo):
    get = demo[0].page
    assert get("/healthz") == "ok\n"
    first, second = get("/experiments/1/"), get("/experiments/2/")
    assert "Tilted circle favoured" in second and "The fracture first shows in sequence 7" in first
    assert "Toughness-dominated growth" in first and "Lag-viscosity-dominated" in second
    assert "a toughness of 3.0" in first and "The data need a lag" in second
    assert not any("failed" in get(f"/experiments/{pk}/").lower() for pk in range(1, len(DEMOS) + 1))


def faults_of(page, address):
    """Load the page on a phone, and then widen it to a desk's width. Drawing its figures takes most of the time."""
    page.set_viewport_size({"width": PHONE, "height": 900})
    assert page.goto(address).status == 200, address
    return [f"at {width}: {fault}" for width in (PHONE, DESK) for fault in faults_at(page, address, width)]


def faults_at(page, address, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    expect(page.locator("[aria-busy=true]:visible")).to_have_count(0)
    page.evaluate("() => document.querySelectorAll('details').forEach(each => each.open = true)")
    page.wait_for_function("() => !document.getAnimations().length")
    violations = Axe().run(page).response["violations"]
    found = [
        f"{each['id']}: {each['nodes'][0]['html'][:150]}"
        for each in violations
        if each["impact"] in ("serious", "critical")
    ]
    if width == DESK and "/runs/" in address and "/compare/" not in address:
        is_cut = "tables => tables.some(each => each.offsetWidth > each.parentNode.clientWidth + 1)"
        found += ["A table hides its last column"] * page.locator("[data-figure] table").evaluate_all(is_cut)
    return found + ["It scrolls sideways"] * page.evaluate("() => document.documentElement.scrollWidth > innerWidth")


def test_every_page_is_accessible_and_fits(demo, new_tab):
    (portal, inside, outside), member, stranger = demo, new_tab(), new_tab()
    member.goto(portal.link)
    visits = [*((member, path) for path in inside), *((stranger, path) for path in outside)]
    faults = [f"{path}: {fault}" for page, path in visits for fault in faults_of(page, portal.url + path)]
    assert not faults, "\n".join(faults)


def test_the_demos_button_replays_a_test(demo, tab):
    tab.goto(demo[0].link)
    tab.get_by_role("button", name="Replay a test live").click()
    expect(tab.get_by_role("alert")).to_contain_text("the alarm at 100 mm")
    assert faults_of(tab, tab.url) == []
    expect(tab.get_by_role("link", name="Open the experiment")).to_be_visible()


def test_every_figure_of_every_method_prints_and_opens_in_a_notebook(demo, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    portal = demo[0]
    client = Portal(portal.url, portal.token)
    runs = pd.concat(client.runs(pk) for pk in range(1, len(DEMOS) + 1)).drop_duplicates("method")
    assert len(runs) == len(METHODS)
    for pk, method in runs["method"].items():
        files = zipfile.ZipFile(io.BytesIO(portal.api("GET", f"/runs/{pk}/print/figures.zip?kind=svg").content))
        pictures = [name for name in files.namelist() if name.endswith(".svg")]
        assert len(pictures) >= 2, method
        for name in pictures:
            assert len(pd.read_csv(files.open(name.replace(".svg", ".csv")))) > 0, name
        result = client.run(pk)
        drawn = [name for name in result.figures if any(each.endswith(f"-{name}.svg") for each in pictures)]
        assert all(result.figure(name).data for name in drawn) and drawn, method
        movie = portal.api("GET", f"/runs/{pk}/print/growth.mp4")
        assert movie.status_code == (200 if PAGES[method].movie else 404), method
