"""What must fit on a page, in the book and in the reports."""

from playwright.sync_api import expect

PATIENCE = 180_000  # ms, only to end a hang
PHONE, DESKTOP = {"width": 390, "height": 800}, {"width": 1280, "height": 900}
FAULTS = """async root => {
  document.querySelectorAll(`${root} details`).forEach(folded => folded.open = true);
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  const faults = [], phone = innerWidth < 600;
  const note = (what, part) => faults.push(`${what}: ${part.textContent.trim().slice(0, 70)}`);
  const style = getComputedStyle;
  const scrolls = element => /auto|scroll/.test(style(element).overflowX)
    && element.scrollWidth - element.clientWidth > 1 + parseFloat(style(element).paddingRight);
  const shown = element => element.checkVisibility({visibilityProperty: true});
  for (const element of document.querySelectorAll(`${root} :not(svg *, mjx-assistive-mml *)`)) {
    if (element.matches("mjx-assistive-mml, .headerlink") || !shown(element)) continue;
    const box = element.getBoundingClientRect();
    if (scrolls(element)) {
      const table = element.querySelector("table");
      if (!element.hasAttribute("data-scrolls")) note("scrolls unseen", element);
      if (!phone && !element.matches("pre")) note("clipped", table ?? element);
    }
    if (element.matches("span[data-scrolls]")) note("labelled within a sentence", element);
    if (box.width && (box.left < -1 || box.right > innerWidth + 1)) {
      if (!element.parentElement.closest("[data-scrolls], [data-off]")) note("cut off", element);
      element.toggleAttribute("data-off", true);
    }
    if (element.matches(".chart svg.marks")) {
      if (element.closest("[data-scrolls]")) note("a chart scrolls", element);
      if (box.width < 0.7 * element.getAttribute("width")) note("too small to read", element);
    }
  }
  document.querySelectorAll("[data-off]").forEach(each => each.removeAttribute("data-off"));
  return faults;
}"""


def watch(page):
    """A list that gathers the page's errors, and any request to the network."""
    faults = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda asked: asked.url.startswith("http") and faults.append(asked.url))
    return faults


def wait_until_drawn(page, charts):
    """Returns the number of formulas."""
    expect(page.locator(".chart[data-drawn] svg.marks")).to_have_count(charts, timeout=PATIENCE)
    formulas = page.locator(".math").count()
    expect(page.locator(".math mjx-container > svg")).to_have_count(formulas, timeout=PATIENCE)
    assert page.locator("[data-mjx-error]").count() == 0
    return formulas


def layout_faults(page, root):
    """On a desktop only code may scroll. On a phone, charts fit, and what scrolls says so."""
    return page.evaluate(FAULTS, root)
