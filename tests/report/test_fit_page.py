from helpers import as_csv, simulated
from playwright.sync_api import expect

from mira_trend.cli import main


def test_the_page_leads_with_the_best_model_and_shows_what_was_excluded(page, write, tmp_path):
    path = write(as_csv(simulated(1, "N4", trend="linear")).rstrip() + "\n999,unknown\n")
    options = ["--model", "linear,quadratic", "--exclude", "cycle=30", "--name", "<b>x", "--format", "svg"]
    assert main(["fit", str(path), *options, "--out", str(tmp_path / "out")]) == 0
    page.goto((tmp_path / "out" / "index.html").as_uri())
    expect(page.locator("h1")).to_have_text("<b>x")
    expect(page.locator("h2")).to_have_text(["quadratic, of least BIC", "linear", "Files"])
    expect(page.locator(".models tbody td:first-child")).to_have_text(["quadratic", "linear"])
    expect(page.locator("dl").first).to_contain_text("cycle 30")
    expect(page.locator("dt:text('Dropped in reading') + dd")).to_contain_text("1 row")
    chart = page.locator("#model-1 .chart")
    expect(chart).to_contain_text("Residual")
    expect(chart).to_contain_text("with the wander")
    chart.locator(".subplot.xy .point").nth(10).hover(force=True)
    expect(page.locator(".tip:visible")).to_contain_text("to leave it out")
