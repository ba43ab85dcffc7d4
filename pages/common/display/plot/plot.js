// Curves and heat maps, quick enough to follow a dragged slider. `curves.plot` describes what is sent.

const escaped = (text) => String(text).replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt()};`);
const swatch = ({ name, css }) => `<i style="background: ${css}"></i>${escaped(name)}`;

function written(value, digits = 4) {
  const round = Number(value.toPrecision(digits)), size = Math.abs(round) || 1;
  return size < 1e-4 || size >= 1e5 ? round.toExponential().replace("+", "") : String(round);
}

/** An axis over its own `range`, or else over `values`: where a value lies, in per cent, and about five ticks. */
function scale({ log, range, whole, snug }, values) {
  const scaled = log ? Math.log10 : Number, known = (range ?? values).map(scaled).filter(Number.isFinite);
  let [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const rough = Math.max((high - low) / 5, whole || (log && high - low > 2) ? 1 : Math.abs(high) / 1000) || 1;
  const power = 10 ** Math.floor(Math.log10(rough)), step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.floor(low / step), count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  const ticks = Array.from({ length: count }, (_, index) => (first + index) * step);
  if (!range || low === high) [low, high] = snug && low < high ? [low - step / 8, high + step / 8] : [ticks[0], ticks.at(-1)];
  const at = (value) => (100 * (scaled(value) - low)) / (high - low);
  const marked = ticks.map((tick) => (log ? [at(10 ** tick), written(10 ** tick, step < 0.1 ? 3 : 2)] : [at(tick), written(tick, 6)]));
  const nearest = (list, place) => list.reduce((best, each) => (Math.abs(at(each) - place) < Math.abs(at(best) - place) ? each : best), list[0]);
  return { at, nearest, ticks: marked.filter(([place]) => Math.abs(place - 50) < 50.01) };
}

const polyline = ({ name, points, colour, dashes, faint }, across, up) => `<polyline data-name="${escaped(name)}"
  class="${faint ? "faint" : ""}" stroke="${colour}" stroke-dasharray="${faint ? "" : dashes}"
  points="${points.map(([x, y]) => [across.at(x), 100 - up.at(y)]).join(" ")}"/>`;

/** The strip under a profile shows the whole of its first line. Its two thumbs hold the stretch that is in view. */
function strip(rail, { x, stretch, curves: [line] }, redraw) {
  const thumbs = [...rail.querySelectorAll("input")], max = x.range[1];
  const set = (ends) => thumbs.forEach((thumb, at) => Object.assign(thumb, { max, value: ends[at], oninput: redraw }));
  if (rail.opened !== (rail.opened = String([stretch, max]))) set(stretch);
  thumbs.forEach((thumb, at) => (thumb.ariaLabel = `${x.title}, ${at ? "to" : "from"}`));
  const [from, to] = thumbs.map((thumb) => Number(thumb.value)).sort((a, b) => a - b);
  rail.style.cssText = `--from: ${from / max}; --to: ${to / max}`;
  rail.firstChild.innerHTML = polyline(line, scale(x), scale({}, line.points.map(([, y]) => y)));
  rail.onpointerdown = rail.onpointermove = ({ target, buttons, clientX, pointerId }) => {
    if (!buttons || target !== rail) return;
    rail.setPointerCapture(pointerId);
    const box = rail.getBoundingClientRect(), start = (max * (clientX - box.left)) / box.width - (to - from) / 2;
    const first = Math.round(Math.min(Math.max(start, 0), max - to + from));
    set([first, first + to - from]);
    redraw();
  };
  return [from, to];
}

export default function redraw({ data, parentElement: root }) {
  const plot = JSON.parse(new TextDecoder().decode(data)), { curves, x, y, cells, marks = [], keys = [] } = plot;
  const figure = root.querySelector("figure"), [legend, area, rail] = figure.children, hidden = (figure.omitted ??= new Set());
  const again = () => redraw({ data, parentElement: root }), solid = (list) => list.filter(({ faint }) => !faint);
  for (const curve of curves) curve.points = curve.values.map((value, at) => [curve.xs?.[at] ?? at, value]).filter(([, value]) => value !== null);
  figure.style.height = plot.height ? `${plot.height}px` : "";
  rail.hidden = !plot.stretch;
  const range = plot.stretch ? strip(rail, plot, again) : x.range, shown = curves.filter(({ name }) => !hidden.has(name));
  const points = shown.flatMap((curve) => curve.points).filter(([at]) => at >= range[0] && at <= range[1]);
  const across = scale({ ...x, range }), up = scale({ ...y, snug: plot.stretch }, points.map(([, value]) => value));
  const inside = marks.filter((mark) => [across.at(mark.x), up.at(mark.y)].every((place) => place >= 0 && place <= 100));

  legend.innerHTML = plot.legend === false ? "" : `
    ${solid(curves).map((curve) => `<button aria-pressed="${!hidden.has(curve.name)}">${swatch(curve)}</button>`).join("")}
    ${cells ? `<span class="scale">MAE ${cells.low} ${swatch(cells)}</span>` : ""}
    ${inside.map(({ name }) => `<span><s class="${name}"></s>${name}</span>`).join("")}`;
  legend.querySelectorAll("button").forEach((button, at) => (button.onclick = () => {
    if (!hidden.delete(button.textContent)) hidden.add(button.textContent);
    again();
    legend.children[at].focus();
  }));
  area.ariaLabel = cells ? `MAE over ${x.title} and ${y.title}` : `${y.title} against ${x.title}`;
  area.style.cursor = keys.length ? "crosshair" : "";
  area.innerHTML = `
    ${up.ticks.map(([place, text]) => `<b style="top: ${100 - place}%"><span>${text}</span></b>`).join("")}
    ${across.ticks.map(([place, text]) => `<u style="left: ${place}%">${text}</u>`).join("")}
    ${cells ? `<img alt="" src="data:image/png;base64,${cells.png}">` : ""}
    <svg viewBox="0 0 100 100" preserveAspectRatio="none">${shown.map((curve) => polyline(curve, across, up)).join("")}</svg>
    ${inside.map((mark) => `<s class="${mark.name}" style="left: ${across.at(mark.x)}%; top: ${100 - up.at(mark.y)}%"></s>`).join("")}
    <em class="y">${escaped(y.title)}</em><em class="x">${escaped(x.title)}</em><aside></aside>`;

  /** Say what is under the pointer, and return its place on each axis that has a parameter. */
  const point = ({ clientX, clientY }) => {
    const box = area.getBoundingClientRect();
    const at = across.nearest(cells?.xs ?? points.map(([each]) => each), (100 * (clientX - box.left)) / box.width) ?? range[0];
    const high = cells && up.nearest(cells.ys, (100 * (box.bottom - clientY)) / box.height);
    const row = (label, value) => (typeof value === "number" ? `<div>${label} ${written(value)}</div>` : "");
    const rows = cells ? [row(`${y.title}:`, high), row("MAE:", cells.values[cells.xs.indexOf(at)][cells.ys.indexOf(high)])]
      : solid(shown).map((curve) => row(swatch(curve), curve.points.find(([each]) => each === at)?.[1]));
    Object.assign(area.lastElementChild, { innerHTML: row(`${escaped(x.title)}:`, at) + rows.join(""), className: across.at(at) > 50 ? "left" : "" });
    area.style.setProperty("--at", `${across.at(at)}%`);
    return [at, high];
  };
  area.onpointermove = area.onpointerdown = point;
  area.onclick = (event) => keys.forEach((key, at) => dispatchEvent(new CustomEvent("eriwsta-move", { detail: [key, point(event)[at]] })));
}
