
// The slider: the browser's own range input over the stops, and a box in which any value can be typed.

/** As `style.short` writes it, but with all the digits that were typed. */
function short(value) {
  const plain = value === 0 || Number.isInteger(value) && value < 1e10 || (value >= 1e-3 && value < 1e5) || value < 0;
  return plain ? String(Number(value.toPrecision(12))) : Number(value.toPrecision(6)).toExponential().replace("+", "");
}

function slider(part, board) {
  const pair = Array.isArray(part.value), ends = pair ? [", from", ", to"] : [""];
  const thumbs = ends.map((end) => make("input", { type: "range", ...named(part), "aria-label": part.label + end }));
  const boxes = ends.map((end) => make("input", { class: "box", inputmode: "decimal", "aria-label": `Type ${part.label}${end}` }));
  const rail = make("div", { class: pair ? "rail pair" : "rail" }, ...thumbs);
  let values, stops, began = null; // `began` holds the values from before a drag or a held key, meanwhile.

  const whole = (list) => (pair ? [...list].sort((a, b) => a - b) : list[0]);
  const paint = () => {
    const shares = thumbs.map((thumb) => thumb.value / (thumb.max || 1) || 0);
    rail.style.cssText = `--from: ${pair ? Math.min(...shares) : 0}; --to: ${Math.max(...shares)}`;
    values.forEach((value, at) => {
      thumbs[at].setAttribute("aria-valuetext", short(value));
      if (!boxes[at].edited) boxes[at].value = short(value);
    });
  };
  const release = ({ type }) => {
    if (!began) return;
    if (type === "pointercancel") values = [...began]; // The finger was on its way to scroll the page.
    const [stirred, changed] = [began.stirred, String(began) !== String(values)];
    began = null;
    // A drag that ends where it began sets nothing, but the page must still replace its last preview.
    if (changed || stirred && part.live) move(board, part.key, whole(values));
    else if (stirred) move(board, "", null);
    else draw(board);
  };
  const hold = () => {
    began ??= [...values];
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, release, { once: true, capture: true });
  };

  thumbs.forEach((thumb, at) => {
    Object.assign(thumb, { onpointerdown: hold, onkeydown: hold, onkeyup: release, onblur: release });
    thumb.oninput = () => {
      values[at] = stops[at][thumb.value];
      boxes[at].edited = false;
      paint();
      if (began) began.stirred = true;
      if (!began || part.live) return move(board, part.key, whole(values), Boolean(began));
      dragged = part.previewed && [part.key, whole(values)];
      preview();
    };
  });
  // Of two thumbs, the nearer gets a click on the rail.
  rail.onpointermove = ({ clientX, buttons }) => {
    const box = rail.getBoundingClientRect(), at = ((clientX - box.left) / box.width) * thumbs[0].max;
    const [near, far] = thumbs.map((thumb) => Math.abs(thumb.value - at));
    if (pair && !buttons) thumbs.forEach((thumb, index) => thumb.classList.toggle("nearer", far < near === Boolean(index)));
  };

  boxes.forEach((box, at) => {
    const enter = (complain) => {
      const [low, high] = part.bounds ?? [part.stops[0], part.stops.at(-1)], counts = part.stops.every(Number.isInteger);
      const value = Number(box.value.replace(/^(\d+),(\d{1,2}|\d{4,})$|^(0),(\d+)$/, "$1$3.$2$4").trim() || NaN);
      const good = value >= low && value <= high && (!counts || Number.isInteger(value));
      box.setCustomValidity(good || !complain ? "" : `Give a ${counts ? "whole " : ""}number from ${short(low)} to ${short(high)}.`);
      if (!box.checkValidity()) return box.reportValidity();
      const edited = box.edited;
      box.edited = false;
      if (good && edited) move(board, part.key, whole(values.map((old, index) => (index === at ? value : old))));
      else paint();
    };
    box.onfocus = () => box.select();
    box.oninput = () => { box.edited = true; box.setCustomValidity(""); };
    box.onblur = () => enter(false);
    box.onkeydown = ({ key }) => {
      if (key === "Escape") box.edited = false;
      if (key === "Enter" || key === "Escape") enter(key === "Enter");
    };
  });

  return showing(make("div", {}, heading(part, ...boxes), rail), (latest, value) => {
    part = latest;
    if (began) return;
    values = [value].flat();
    // A value between two stops takes the place of the nearer.
    stops = values.map((value, at) => {
      const gaps = part.stops.map((stop) => Math.abs(stop - value)), nearest = gaps.indexOf(Math.min(...gaps));
      Object.assign(thumbs[at], { max: part.stops.length - 1, value: nearest });
      return part.stops.map((stop, index) => (index === nearest ? value : stop));
    });
    paint();
  });
}
