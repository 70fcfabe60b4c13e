"""The review page, as a hand uses it."""

_IS_IDLE = """() => document.querySelector("#stage").ariaBusy === "false"
    && document.querySelector("#saved").textContent !== "Saving…" """
_PIXELS = """async ([time, hz]) => {
    const { x, y } = (await import("./view.js")).scales();
    const { left, top } = document.querySelector("#stage").getBoundingClientRect();
    return [left + x(time), top + y(hz)];
}"""


class ReviewPage:
    def __init__(self, browser, link):
        self.tab = browser.new_page(viewport={"width": 1366, "height": 680})
        self.tab.set_default_timeout(90_000)  # the first trace may have to compile
        self.faults = []
        self.tab.on("pageerror", lambda error: self.faults.append(error))
        self.tab.on("dialog", lambda dialog: self.faults.append(dialog.message))
        self.tab.on("console", self._heard)
        self.tab.on("request", lambda sent: sent.url.startswith(link) or self.faults.append(sent))
        self.tab.goto(link)
        self.wait()

    def _heard(self, message):
        if not message.text.startswith("Failed to load resource"):  # a refusal, which is shown
            self.faults.append(message.text)

    def wait(self):
        self.tab.wait_for_function(_IS_IDLE)

    def state(self, name):
        return self.tab.evaluate(f"async () => (await import('./state.js')).state.{name}")

    def text(self, selector):
        return self.tab.inner_text(selector)

    def pixels(self, time, hz):
        return self.tab.evaluate(_PIXELS, [time, hz])

    def press(self, *keys):
        for key in keys:
            self.tab.keyboard.press(key)
            self.wait()

    def button(self, command):
        self.tab.click(f"[data-command={command}]")
        self.wait()

    def point(self, time, hz):
        self.tab.mouse.move(*self.pixels(time, hz))

    def click(self, time, hz, count=1):
        self.tab.mouse.click(*self.pixels(time, hz), click_count=count)
        self.wait()

    def drag(self, start, end):
        end = self.pixels(*end)
        self.point(*start)
        self.tab.mouse.down()
        self.tab.mouse.move(*end, steps=3)
        self.tab.mouse.up()
        self.wait()

    def filter(self, name, value):
        control = self.tab.locator(f"#filters [name={name}]")
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(str(value))
            control.blur()
        self.wait()

    def go_to(self, call):
        self.tab.click(f"#rows [data-call='{call}']")
        self.wait()
