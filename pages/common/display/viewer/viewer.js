// The browser's half of the image viewer. Streamlit calls the default export whenever new data arrives.

const MOST_ZOOM = 32;
const FRAME_MS = 450;
const NARROW = 460; // Pixels. Below this width there are two columns at most.
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const moveControl = (...detail) => dispatchEvent(new CustomEvent("eriwsta-move", { detail })); // See board.js.

/** The browser paints a data URL in its next frame. It fetches an object URL, and the charts get in first. */
function dataUrl(png) {
  let text = "";
  for (let at = 0; at < png.length; at += 8192) text += String.fromCharCode.apply(null, png.subarray(at, at + 8192));
  return `data:image/png;base64,${btoa(text)}`;
}

/** Split the payload into its header and a URL for each PNG. */
function unpack(bytes) {
  let at = bytes.indexOf(10) + 1;
  const header = JSON.parse(new TextDecoder().decode(bytes.subarray(0, at)));
  const size = new DataView(bytes.buffer, bytes.byteOffset + at + 16, 8);
  [header.width, header.height] = [size.getUint32(0), size.getUint32(4)];
  for (const panel of header.panels) {
    panel.urls = panel.sizes.map((length) => dataUrl(bytes.subarray(at, (at += length))));
  }
  return header;
}

class Viewer {
  constructor(root) {
    this.find = (selector) => root.querySelector(selector);
    this.element = this.find(".viewer");
    this.slider = this.find(".player input");
    this.figures = [];
    // The zoom, and the centre of the view as shares of the image's width and height.
    Object.assign(this, { zoom: 1, x: 0.5, y: 0.5 });

    this.find(".in").onclick = () => this.zoomBy(2);
    this.find(".out").onclick = () => this.zoomBy(0.5);
    this.find(".fit").onclick = () => this.zoomBy(0);
    this.find(".close-up").onclick = () => (this.part ? this.zoomBy(0) : this.lookAt(this.data.close_up));
    this.find(".play").onclick = () => this.play(!this.timer);
    this.slider.oninput = () => { this.play(false); this.showFrame(); };
    this.observer = new ResizeObserver(() => this.place());
  }

  update(data) {
    const old = this.data;
    this.data = data;
    if (old && (old.width !== data.width || old.height !== data.height)) this.zoom = 1;
    const isNews = data.close !== old?.close && data.close !== this.close; // And not the echo of our own move.
    if (isNews) Object.assign(this, { close: data.close, zoom: 1, part: null });
    data.columns ??= data.panels.length;
    while (this.figures.length > data.panels.length) this.figures.pop().remove();
    while (this.figures.length < data.panels.length) this.addFigure();
    const oneRow = data.panels.length === data.columns;
    data.panels.forEach((panel, index) => {
      const part = (selector) => this.figures[index].querySelector(selector);
      this.figures[index].classList.toggle("apart", panel.apart);
      part(".port").tabIndex = panel.apart ? -1 : 0;
      part("b").textContent = part("img").alt = panel.title;
      part("i").style.background = panel.swatch;
      part("small").textContent = panel.badge;
      part(".own").replaceChildren(...(oneRow ? [this.colourBar(data.scales[panel.scale])] : []));
      part("em").textContent = panel.label;
      part(".sides").querySelectorAll("u").forEach((side, at) => {
        [side.textContent, side.style.gridArea] = [data.sides?.[at] ?? "", "trbl"[at]];
      });
      part("mark").textContent = panel.change;
      part("mark").classList.toggle("worse", panel.change.startsWith("▲"));
      part(".port").ariaLabel = `${panel.title}. Plus and minus zoom, and the arrow keys pan.`;
    });
    this.find(".scales").replaceChildren(...data.scales.map((scale) => this.colourBar(scale)));

    this.find(".hint").textContent = data.hint || "Zoom is linked. Double-click to zoom in, and drag to pan.";
    this.find(".hint").classList.toggle("own", Boolean(data.hint));
    this.find(".player").hidden = data.frames.length < 2;
    this.slider.max = Math.max(0, data.frames.length - 1);
    if (String(old?.frames) !== String(data.frames)) this.slider.value = data.start;
    this.element.classList.toggle("rows", !oneRow);
    this.find(".close-up").hidden = !data.close_up;
    this.find(".close-up").title = `Zoom in on ${data.close_up?.subject}`;
    this.element.classList.toggle("marked", Boolean(data.marker));
    if (data.wipe) addWipe(this);
    this.showFrame();
    this.lookAt(this.part || (isNews && data.close) ? data.close_up : null);
    this.observer.observe(this.element);
  }

  addFigure() {
    const figure = this.find("template.panel").content.firstElementChild.cloneNode(true);
    this.listen(figure.querySelector(".port"));
    this.find(".key").before(figure);
    this.figures.push(figure);
  }

  colourBar({ label, low, high, colours }) {
    const scale = this.find("template.scale").content.firstElementChild.cloneNode(true);
    scale.querySelector(".bar").style.background = `linear-gradient(90deg, ${colours})`;
    scale.querySelectorAll("span").forEach((span, index) => (span.textContent = [low, label, high][index]));
    return scale;
  }

  listen(port) {
    // The pointer's place in the port, as shares of its size from its centre.
    const offset = (event) => {
      const box = port.getBoundingClientRect();
      return [(event.clientX - box.left) / box.width - 0.5, (event.clientY - box.top) / box.height - 0.5];
    };
    let last = null;
    let travelled = 0;
    port.onpointerdown = (event) => {
      [last, travelled] = [offset(event), 0];
      port.setPointerCapture(event.pointerId);
    };
    port.onpointermove = (event) => {
      if (!last) return;
      const now = offset(event);
      travelled += Math.hypot(now[0] - last[0], now[1] - last[1]);
      this.pan(last[0] - now[0], last[1] - now[1]);
      last = now;
    };
    port.onpointercancel = () => (last = null);
    port.onpointerup = (event) => {
      if (last && travelled < 0.02 && this.data.marker) this.pick(...offset(event));
      last = null;
    };
    port.ondblclick = (event) => this.zoomBy(this.zoom < MOST_ZOOM ? 2 : 0, ...offset(event));
    // A plain scroll is left to the page. A touchpad's pinch arrives as Ctrl + scroll.
    port.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(Math.exp(-clamp(event.deltaY, -30, 30) / 100), ...offset(event));
    }, { passive: false });
    port.onkeydown = (event) => {
      const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
      const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
      if (event.ctrlKey || event.metaKey) return;
      if (factor !== undefined) this.zoomBy(factor);
      else if (step && this.zoom > 1) this.pan(...step);
      else return;
      event.preventDefault();
    };
  }

  /** Zoom, keeping still the point at (dx, dy) from the port's centre. A factor of 0 shows the whole. */
  zoomBy(factor, dx = 0, dy = 0) {
    const before = this.zoom;
    this.zoom = clamp(before * factor, 1, MOST_ZOOM);
    this.pan(dx * (this.zoom / before - 1), dy * (this.zoom / before - 1));
  }

  /** Show a close-up. It is followed from one image to the next, until the visitor zooms or pans. */
  lookAt(part) {
    if (part) Object.assign(this, { zoom: part.zoom, x: part.x, y: part.y });
    this.part = part;
    this.place();
  }

  pan(dx, dy) {
    if (dx || dy || this.zoom !== this.part?.zoom) this.part = null;
    this.x += dx / this.zoom;
    this.y += dy / this.zoom;
    this.place();
  }

  pick(dx, dy) {
    const { width, height } = this.data;
    const row = clamp(Math.floor((this.y + dy / this.zoom) * height), 0, height - 1);
    const column = clamp(Math.floor((this.x + dx / this.zoom) * width), 0, width - 1);
    this.data.marker = [row, column];
    this.place();
    this.data.keys.forEach((key, at) => moveControl(key, this.data.marker[at]));
  }

  place() {
    const { width, height, columns, marker, pixel_aspect } = this.data;
    const half = 0.5 / this.zoom;
    [this.x, this.y] = [clamp(this.x, half, 1 - half), clamp(this.y, half, 1 - half)];
    const set = (name, value) => this.element.style.setProperty(`--${name}`, value);
    const percent = (share) => `${100 * share}%`;
    const asked = Number(getComputedStyle(this.element).getPropertyValue("--across")); // By the page's style.
    const across = asked || (this.element.clientWidth < NARROW ? Math.min(columns, 2) : columns);
    const spare = this.figures.length > columns ? (across - (this.figures.length % across)) % across : 0;
    set("columns", across);
    set("spare", spare || across);
    this.element.classList.toggle("spare", spare > 0);
    this.element.classList.toggle("tight", spare === 1);
    this.find(".hint").hidden = spare < 2 && !this.data.hint;
    set("aspect", (width * pixel_aspect) / height);
    set("zoom", this.zoom);
    set("size", percent(this.zoom));
    set("left", percent(0.5 - this.x * this.zoom));
    set("top", percent(0.5 - this.y * this.zoom));
    if (marker) {
      set("row", percent((marker[0] + 0.5) / height));
      set("column", percent((marker[1] + 0.5) / width));
    }
    // Enlarged pixels are drawn as squares. Near their own size that would drop or double whole rows.
    const shown = this.figures[0].querySelector(".port").clientWidth * this.zoom * devicePixelRatio;
    set("rendering", shown >= 1.5 * width ? "pixelated" : "auto");
    this.element.classList.toggle("zoomed", this.zoom > 1);
    this.find(".close-up").ariaPressed = Boolean(this.part);
    const fit = this.find(".fit");
    fit.ariaLabel = `${(fit.textContent = `${Number(this.zoom.toFixed(1))}×`)}, reset zoom`;
    const close = Boolean(this.part) || (this.close && this.zoom > 1);
    if (close !== this.close) moveControl("closeup", (this.close = close) ? "True" : "False");
  }

  showFrame() {
    const frame = Number(this.slider.value);
    this.find(".rail").style.setProperty("--to", frame / this.slider.max || 0);
    const at = (list) => list[Math.min(frame, list.length - 1)];
    this.data.panels.forEach((panel, index) => {
      const image = this.figures[index].querySelector("img");
      if (image.src !== at(panel.urls)) image.src = at(panel.urls);
      this.figures[index].querySelector("span").textContent = at(panel.notes);
    });
    this.find("output").textContent = this.slider.ariaValueText = this.data.frames[frame] ?? "";
  }

  play(on) {
    const atEnd = () => this.slider.value === this.slider.max;
    clearInterval(this.timer);
    this.timer = on && setInterval(() => {
      this.slider.stepUp();
      this.showFrame();
      if (atEnd()) this.play(false);
    }, FRAME_MS);
    if (on && atEnd()) {
      this.slider.value = 0;
      this.showFrame();
    }
    Object.assign(this.find(".play"), on ? { textContent: "❚❚", ariaLabel: "Pause" } : { textContent: "▶", ariaLabel: "Play" });
  }
}

export default function ({ data, parentElement }) {
  // Streamlit may call the clean-up and then go on with the same markup, so a viewer lasts as long as that does.
  const viewer = (parentElement.querySelector(".viewer").viewer ??= new Viewer(parentElement));
  viewer.update(unpack(data));
  return () => { viewer.play(false); viewer.observer.disconnect(); };
}
