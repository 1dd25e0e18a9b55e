"""Pages in headless Chromium."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright


@contextmanager
def opened(chromium, path):
    """The page, which must raise no error, open no dialog and ask for nothing but itself."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page, faults, requests = browser.new_page(offline=True), [], []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        browser.close()
    assert (faults, requests) == ([], [path.as_uri()])
