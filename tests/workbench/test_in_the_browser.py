"""The workbench, used as a planner would."""

import json
import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect

import vmargo
from tests.support import ODD_NAMES, TWO_AREAS
from tests.workbench.serving import served
from vmargo.editing import unsaved

expect.set_options(timeout=25_000)


@pytest.fixture
def tabs(browser):
    context, trouble = browser.new_context(viewport={"width": 1360, "height": 800}), []
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    context.set_default_timeout(25_000)
    context.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    context.on(
        "request", lambda sent: re.match(r"http://127\.0\.0\.1:|data:|blob:", sent.url) or trouble.append(sent.url)
    )
    context.on("weberror", lambda error: trouble.append(error.error))
    context.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    yield context
    context.close()
    assert trouble == []


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).click()
    page.wait_for_function("window.did_handshake")


def pick(page, label, option, place=None):
    (place or page).get_by_role("combobox", name=label, exact=True).click()
    page.get_by_role("option", name=option).first.click()
    expect(page.get_by_role("listbox")).to_have_count(0)


def cell(page, line, column):
    return page.locator(f'[row-id="{line}"] [col-id="{column}"]')


def test_from_an_empty_folder_to_an_explained_week(tabs, tmp_path):
    with served(tmp_path) as link:
        (page := tabs.new_page()).goto(link)
        press(page, "Begin with the example")
        expect(page.locator(".chart")).to_contain_text("MER")
        original = (tmp_path / "example/HDISPAM").read_bytes()

        follow(page, "Files")
        follow(page, "HDISPAM")
        cell(page, 3, 7).click()
        page.keyboard.type("820\n", delay=60)
        expect(page.locator(".verdict")).to_contain_text("Errors: 1")
        follow(page, "Case")
        page.locator(".banner").get_by_text("HDISPAM:3: value 5 is '820'").click()
        expect(cell(page, 3, 7)).to_be_focused()
        expect(cell(page, 3, 7)).to_have_class(re.compile(r"\berror\b"))
        page.keyboard.type("28\n", delay=60)
        expect(page.locator(".verdict")).to_contain_text("No errors")

        page.locator(".file-list .q-btn").click()
        page.get_by_text("Add a thermal unit").click()
        page.get_by_label("Name", exact=True).fill("NEWCC")
        pick(page, "Modelled on", "BACC001")
        page.get_by_label("Power, MW").fill("400")
        press(page.locator(".addition"), "Add")
        press(page, "Save (7)")
        expect(page.get_by_text(re.compile("^Saved: "))).to_be_visible()
        row = b"ALI\t2027\t82\t82\t82\t82\t"
        assert (tmp_path / "example/HDISPAM").read_bytes() == original.replace(row + b"82", row + b"28")

        follow(page, "Studies")
        page.get_by_label("PMARGO.NZZ").fill("3")
        page.get_by_label("Name of a new variant").fill("growth")
        press(page, "Add the variant")
        pick(page, "What to change", "factor.demand", variant := page.locator(".variant", has_text="growth"))
        variant.get_by_label("Value", exact=True).fill("1,1")
        press(variant, "Add the change")
        expect(page.locator(".study-text")).to_contain_text("factor.demand: 1.1")

        follow(page, "Runs")
        page.get_by_label("Workers").fill("0")
        pick(page, "What to run", "Variant: growth")
        press(page, "Run")
        press(page, "Save and run")
        expect(page.locator(".stages")).to_contain_text("OSCAR", timeout=240_000)
        press(page, "Cancel")
        expect(page.locator(".state")).to_have_text("cancelled")
        assert json.loads((tmp_path / "runs/example-growth/run.json").read_text())["status"] == "unfinished"
        press(page, "Resume")
        pick(page, "What to run", "The study as it is")
        press(page, "Run")
        expect(page.locator(".job")).to_have_count(2)
        page.close()

        (page := tabs.new_page()).goto(link)
        follow(page, "Runs")
        expect(page.locator(".state")).to_have_text(["finished"] * 2, timeout=240_000)
        press(page.locator(".job", has_text="example-growth"), "Open the results")
        expect(page.frame_locator(".report").locator("#network .main-svg").first).to_be_visible()
        page.get_by_role("tab", name="Compare").click()
        pick(page, "Compare with", "runs/example-base")
        base, grown = (vmargo.open_results(tmp_path / "runs" / f"example-{name}") for name in ("base", "growth"))
        more_gwh = 0.1 * base.info["summary"]["demand_gwh"]
        expect(page.locator(".comparison .clear").get_by_text(f"{more_gwh:+,.2f}")).to_be_visible()
        assert len(grown.table("thermal", palier="NEWCC"))

        page.get_by_role("tab", name="Weeks").click()
        page.locator(".weeks .point").nth(26).click(force=True)
        cost = grown.table("weeks", situation=1, week=27).cost.item()
        expect(page.locator(".explanation")).to_contain_text(
            f"Week 27 of 2026, from 2026-07-02, inflow chronicle 1: cost {cost:,.0f} $"
        )
        page.close()


def test_a_paste_a_form_an_undo_and_a_change_made_outside(tabs, tmp_path):
    folder = shutil.copytree(TWO_AREAS, tmp_path / "case")
    (folder / "FDMIMP").write_text("NOR\t2030\t1\t5\n")
    (folder / "PMARGO").write_text(re.sub("FZZ *=", "FZZ=" + "0.125, " * 9, (folder / "PMARGO").read_text()))
    before = (folder / "PMARGO").read_bytes()
    with served(folder) as link:
        (page := tabs.new_page()).goto(link)
        follow(page, "Files")
        page.get_by_label("JTEFIN").fill("99")
        page.keyboard.press("Enter")
        expect(page.locator(".q-field--error input")).to_have_value("99")
        press(page, "Undo")
        expect(page.get_by_label("JTEFIN")).not_to_have_value("99")
        page.get_by_label("FZZ").focus()
        page.keyboard.press("Home")
        page.keyboard.press("ArrowRight")
        weights = page.get_by_label("FZZ").input_value()
        page.keyboard.press("Enter")
        expect(page.get_by_label("FZZ")).to_have_value(weights)

        follow(page, "FDMIMP")
        page.evaluate("navigator.clipboard.writeText('1\\t7,5\\r\\n2\\t8\\r\\n')")
        cell(page, 1, 3).click()
        page.keyboard.press("Control+v")
        expect(cell(page, 2, 4)).to_have_text("8")
        cell(page, 2, 4).click()
        page.keyboard.type("19", delay=60)
        press(page, "Save (1)")
        expect(page.get_by_text("Saved: FDMIMP")).to_be_visible()
        assert (folder / "FDMIMP").read_text() == "NOR\t2030\t1\t7.5\n\t\t2\t19\n"

        cell(page, 2, 1).click()
        press(page, "Delete the selected rows")
        expect(page.get_by_role("button", name="Save (1)")).to_be_enabled()
        (folder / "FDMIMP").write_text("NOR\t2030\t1\t99\n")
        press(page, "Save (1)")
        press(page, "Drop my edit")
        expect(cell(page, 1, 4)).to_have_text("99")
        assert (folder / "PMARGO").read_bytes() == before

        with page.expect_navigation():
            press(page, "Edit as text")
        page.locator(".cm-content").click()
        page.keyboard.press("Control+End")
        page.keyboard.type(typed := "NOR 2030 2 10\nNOR 2030 3 11\nNOR 2030 4 12", delay=90)
        press(page, "Save (1)")
        expect(page.get_by_text("Saved: FDMIMP")).to_be_visible()
        assert (folder / "FDMIMP").read_text() == "NOR\t2030\t1\t99\n" + typed
        page.close()


def test_names_stay_text_on_every_page_in_spanish(tabs, odd_names, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    folder = shutil.copytree(odd_names.parent, tmp_path / "open")
    (folder / "case" / f"{markup}.csv").write_text(f"{markup},b\n{markup},1\n")
    (folder / "study.yaml").write_text(json.dumps({"case": "case", "sweep": {"variants": {markup: {markup: markup}}}}))
    with served(folder) as link:
        (page := tabs.new_page()).goto(link)
        expect(page.locator(".chart")).to_be_visible()
        page.locator(".language").click()
        page.get_by_role("option", name="Español").click()
        page.get_by_role("tab", name="Ríos").click()
        expect(page.locator(".chart")).to_contain_text(ODD_NAMES[0])
        follow(page, "Archivos")
        follow(page, f"{markup}.csv")
        expect(cell(page, 2, 1)).to_have_text(markup)
        follow(page, "Estudios")
        expect(page.locator(".banner")).to_contain_text(markup)
        follow(page, "Corridas")
        follow(page, "out")
        expect(page.frame_locator(".report").locator("#answers h2")).to_have_text("Resultados")
        page.get_by_role("tab", name="Tablas").click()
        pick(page, "Tabla", "reservoirs")
        expect(page.locator(".editor")).to_contain_text(ODD_NAMES[0])
        with page.expect_download() as download:
            press(page, "Descargar como CSV")
        assert download.value.path().read_text(encoding="utf-8-sig").startswith("year;week;site;")
        page.get_by_role("tab", name="Semanas").click()
        page.locator(".weeks .point").first.click(force=True)
        cost = vmargo.open_results(odd_names).table("weeks", situation=1, year=2021, week=1).cost.item()
        expect(page.locator(".explanation")).to_contain_text(f"costo {cost:,.0f} $".replace(",", "."))
        expect(page.locator(".explanation")).to_contain_text(ODD_NAMES[0])
        assert not page.locator("img").count()
        page.close()


def test_a_workbook_is_converted_and_its_edit_outlives_the_workbench(tabs, two_areas):
    book = openpyxl.Workbook()
    book.active.append(["NOR", 2021, 1, 1.125])
    book.save(two_areas / "FDMIMP.xlsx")
    with served(two_areas) as link:
        (page := tabs.new_page()).goto(link)
        follow(page, "Files")
        follow(page, "FDMIMP.xlsx")
        expect(page.locator(".editor")).to_contain_text("1.125")
        with page.expect_navigation():
            press(page, "Convert to text")
        cell(page, 1, 3).click()
        page.keyboard.type("2\n", delay=60)
        expect(cell(page, 1, 3)).to_have_text("2")
        page.close()
    assert not (two_areas / "FDMIMP.txt").exists()
    with served(two_areas) as link:
        (page := tabs.new_page()).goto(link)
        expect(page.get_by_text("The edits that you left unsaved are here again")).to_contain_text("FDMIMP.txt")
        press(page, "Save (2)")
        expect(page.get_by_text("Saved: ")).to_be_visible()
        page.close()
    assert (two_areas / "FDMIMP.txt").read_text() == "NOR\t2021\t2\t1.1250\n"
    assert not (two_areas / "FDMIMP.xlsx").exists() and not (two_areas / unsaved.FILE).exists()


def test_a_long_paste_is_saved_and_one_past_the_limit_is_refused(tabs, two_areas):
    def paste(piece, times):
        page.evaluate("([piece, times]) => navigator.clipboard.writeText(piece.repeat(times))", [piece, times])
        page.keyboard.press("Control+v")

    (two_areas / "FDMIMP").write_text("NOR\t2030\t1\t5\n")
    (two_areas / "notes.txt").write_bytes("Año\n".encode("cp1252"))
    with served(two_areas) as link:
        (page := tabs.new_page()).goto(link)
        follow(page, "Files")
        follow(page, "notes.txt")
        page.locator(".cm-content").click()
        page.keyboard.press("Control+End")
        paste("x" * 99 + "\n", 100_001)
        expect(page.get_by_text("Nothing was pasted: the text has 10,000,100 characters")).to_be_visible()
        paste('a "long" remark line\n', 60_000)
        page.keyboard.type("end")
        press(page, "Save (1)")
        expect(page.get_by_text("Saved: notes.txt")).to_be_visible()
        text = "Año\n" + 'a "long" remark line\n' * 60_000 + "end"
        assert (two_areas / "notes.txt").read_bytes() == text.encode("cp1252")

        page.locator(".cm-content").click()
        page.keyboard.type("a")
        page.keyboard.insert_text("Ω")
        expect(page.get_by_text("has no 'Ω'")).to_have_count(1)
        press(page, "Save (1)")
        expect(page.locator(".q-notification__badge")).to_have_text("2")
        assert (two_areas / "notes.txt").read_bytes() == text.encode("cp1252")

        follow(page, "FDMIMP")
        cell(page, 2, 1).click()
        paste("!" + "x" * 999 + "\t2030\t1\t5\n", 1200)
        press(page, "Save (2)")
        expect(page.get_by_text(re.compile("^Saved: .*FDMIMP"))).to_be_visible()
        assert (two_areas / "FDMIMP").read_text().count("x\t2030\t1\t5\n") == 1200
        page.close()
