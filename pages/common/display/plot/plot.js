// Curves against the iteration. They follow a dragged slider, for which ECharts is too slow.

const escaped = (text) => String(text).replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt()};`);
const written = (value) => String(Number(value.toPrecision(4)));

/** Round values that span `low` to `high`: about five, and at least `least` apart. */
function ticks(low, high, least) {
  const rough = Math.max((high - low) / 5, least), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough), first = Math.floor(low / step);
  return Array.from({ length: Math.max(Math.ceil(high / step) - first, 1) + 1 }, (_, at) => (first + at) * step);
}

export default function redraw({ data, parentElement: root }) {
  const { curves, quantity, last, log, legend } = JSON.parse(new TextDecoder().decode(data));
  const plot = root.querySelector("figure") ?? root.appendChild(document.createElement("figure"));
  const hidden = (plot.omitted ??= new Set()), scaled = log ? Math.log10 : Number;
  const shown = curves.filter(({ name }) => !hidden.has(name)), solid = (list) => list.filter(({ faint }) => !faint);
  const all = shown.flatMap(({ values }) => values.map(scaled));
  const [low, high] = all.length ? [Math.min(...all), Math.max(...all)] : [0, 1];
  const ys = ticks(low, high, log ? 1 : Math.abs(high) / 1000 || 1);
  const down = (y) => (100 * (ys.at(-1) - y)) / (ys.at(-1) - ys[0]), across = (x) => (100 * x) / last;
  const yText = (y) => (log ? (Math.abs(y) > 3 ? `1e${y}` : written(10 ** y)) : written(y));
  const swatch = ({ name, css }) => `<i style="background: ${css}"></i>${escaped(name)}`;
  const line = ({ name, values, colour, dashes, faint }) => `<polyline data-name="${escaped(name)}" class="${faint ? "faint" : ""}"
    stroke="${colour}" stroke-dasharray="${faint ? "" : dashes}" points="${values.map((y, x) => [across(x), down(scaled(y))]).join(" ")}"/>`;

  plot.innerHTML = `
    <p>${legend ? solid(curves).map((curve) => `<button aria-pressed="${!hidden.has(curve.name)}">${swatch(curve)}</button>`).join("") : ""}</p>
    <div class="area" role="img" aria-label="${escaped(quantity)} against iteration">
      ${ys.map((y) => `<b style="top: ${down(y)}%"><span>${yText(y)}</span></b>`).join("")}
      ${ticks(0, last, 1).filter((x) => x <= last).map((x) => `<u style="left: ${across(x)}%">${x}</u>`).join("")}
      <svg viewBox="0 0 100 100" preserveAspectRatio="none">${shown.map(line).join("")}</svg>
      <em class="y">${escaped(quantity)}</em><em class="x">Iteration</em><aside></aside>
    </div>`;
  plot.querySelectorAll("button").forEach((button, at) => (button.onclick = () => {
    if (!hidden.delete(button.textContent)) hidden.add(button.textContent);
    redraw({ data, parentElement: root });
    plot.querySelectorAll("button")[at].focus();
  }));
  const area = plot.querySelector(".area");
  area.onpointermove = area.onpointerdown = ({ clientX }) => {
    const box = area.getBoundingClientRect(), x = Math.round(last * Math.min(Math.max((clientX - box.left) / box.width, 0), 1));
    const rows = solid(shown).filter(({ values }) => x < values.length).map((curve) => `<div>${swatch(curve)} ${written(curve.values[x])}</div>`);
    Object.assign(area.lastElementChild, { innerHTML: `Iteration ${x}${rows.join("")}`, className: 2 * x > last ? "left" : "" });
    area.style.setProperty("--at", `${across(x)}%`);
  };
}
