
// The wipe: the first two panels share one large place, and a line that can be moved divides them.

/** Add the wipe to `viewer`, whose figures are in place. It keeps its position when the pictures change. */
function addWipe(viewer) {
  if (viewer.find(".handle")) return;
  const port = viewer.figures[1].querySelector(".port");
  const handle = Object.assign(document.createElement("div"), {
    className: "handle", tabIndex: 0, role: "slider", ariaLabel: "Wipe", ariaValueMin: 0, ariaValueMax: 100,
  });
  const [left, right] = viewer.data.panels.map((panel) => panel.title);
  const moveTo = (percent) => {
    const at = clamp(percent, 0, 100);
    handle.ariaValueNow = Math.round(at);
    handle.ariaValueText = `${Math.round(at)}% ${left}, ${100 - Math.round(at)}% ${right}`;
    viewer.element.style.setProperty("--wipe", `${at}%`);
  };
  const follow = (event) => {
    const box = port.getBoundingClientRect();
    moveTo((100 * (event.clientX - box.left)) / box.width);
  };

  // Until it is zoomed there is nothing to pan, so the whole picture is the handle.
  let dragging = false;
  port.addEventListener("pointerdown", (event) => {
    dragging = event.target === handle || viewer.zoom === 1;
    if (!dragging) return;
    event.stopImmediatePropagation();
    port.setPointerCapture(event.pointerId);
    if (event.pointerType !== "touch") follow(event); // A finger may only be on its way to scroll the page.
  }, { capture: true });
  port.addEventListener("pointermove", (event) => dragging && follow(event));
  for (const end of ["pointerup", "pointercancel"]) port.addEventListener(end, () => (dragging = false));

  handle.onkeydown = (event) => {
    const steps = { ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2, PageDown: -10, PageUp: 10, Home: -100, End: 100 };
    if (!(event.key in steps) || event.ctrlKey || event.metaKey || event.altKey) return;
    moveTo(Number(handle.ariaValueNow) + steps[event.key]);
    event.preventDefault();
    event.stopPropagation();
  };

  viewer.figures[0].querySelector(".port").removeAttribute("tabindex");
  viewer.element.classList.add("wiped");
  port.append(handle);
  moveTo(50);
}
