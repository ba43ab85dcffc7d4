
// The wipe: the first two panels share one large place, and a line that can be moved divides them.

/** Add the wipe to `viewer`, whose figures are in place. It keeps its position when the pictures change. */
function addWipe(viewer) {
  if (viewer.find(".handle")) return;
  const port = viewer.figures[1].querySelector(".port");
  const handle = Object.assign(document.createElement("div"), { className: "handle" });
  const input = handle.appendChild(Object.assign(document.createElement("input"), { type: "range", ariaLabel: "Wipe" }));
  const [left, right] = viewer.data.panels.map((panel) => panel.title);
  const moveTo = (percent) => {
    input.value = percent;
    input.ariaValueText = `${input.value}% ${left}, ${100 - input.value}% ${right}`;
    viewer.element.style.setProperty("--wipe", `${clamp(percent, 0, 100)}%`);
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

  input.oninput = () => moveTo(input.value);
  input.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation()); // The picture would pan.

  viewer.figures[0].querySelector(".port").removeAttribute("tabindex");
  viewer.element.classList.add("wiped");
  port.append(handle);
  moveTo(50);
}
