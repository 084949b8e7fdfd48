"""Chromium under Playwright, and tabs that note what must never happen."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# Only there to end a failed test.
TIMEOUT_MS = 90_000


@contextmanager
def chromium(executable):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=FLAGS)


class Tab:
    """`problems` gathers console errors, uncaught exceptions, alerts and requests to anywhere but `url`."""

    def __init__(self, browser, url, width=1440, height=900, **options):
        self.url, self.problems, self.requests = url, [], []
        self.context = browser.new_context(viewport={"width": width, "height": height}, **options)
        self.context.set_default_timeout(TIMEOUT_MS)
        self.context.on("request", self._on_request)
        self.page = self.context.new_page()
        self.page.on("console", lambda line: line.type == "error" and self.problems.append(line.text))
        self.page.on("pageerror", lambda error: self.problems.append(f"uncaught: {error.stack}"))
        self.page.on("dialog", lambda dialog: (self.problems.append("an alert opened"), dialog.dismiss()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.context.close()

    def _on_request(self, request):
        self.requests.append(request)
        if not request.url.removeprefix("blob:").startswith(f"{self.url}/"):
            self.problems.append(f"outside request: {request.url}")

    def visit(self, place):
        self.page.goto(f"{self.url}/#/{place}")

    def sign_in(self, token, place="overview"):
        self.visit(place)
        self.page.get_by_label("Token").fill(token)
        self.button("Sign in").click()
        self.page.get_by_role("navigation").wait_for()
        return self.page

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)
