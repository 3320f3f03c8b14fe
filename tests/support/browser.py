"""Headless Chromium, with a record of everything that a page should never do."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, sync_playwright

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 360, "height": 740}
QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-lcd-text",  # no colour fringes in screenshots
)


@contextmanager
def chromium():
    """The Chromium on PATH. Skips the calling test when there is none."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


@dataclass
class Tab:
    """`complaints` holds policy violations, script errors and dialogs."""

    page: Page
    requests: list[str] = field(default_factory=list)
    complaints: list[str] = field(default_factory=list)

    def sideways_scroll_px(self):
        return self.page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


@contextmanager
def new_tab(browser, viewport=DESKTOP, **options):
    """A tab with no cookies."""
    context = browser.new_context(viewport=viewport, **options)
    context.set_default_timeout(120_000)
    tab = Tab(context.new_page())

    def on_console(message):
        # Chromium also logs every answer of 400 or more, which some tests ask for.
        if message.type in ("error", "warning") and "responded with a status" not in message.text:
            tab.complaints.append(message.text)

    def on_dialog(dialog):
        tab.complaints.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    tab.page.on("request", lambda request: tab.requests.append(request.url))
    tab.page.on("console", on_console)
    tab.page.on("pageerror", lambda error: tab.complaints.append(str(error)))
    tab.page.on("dialog", on_dialog)
    try:
        yield tab
    finally:
        context.close()
