
// Each kind of control but the slider. A function makes its element, whose `show` brings it up to date.

/** A control's label and its help, which shows on hover and on focus. */
function heading(part, ...more) {
  const label = make("span", { class: part.labelled ? "label" : "unseen" }, part.label);
  if (!part.help || !part.labelled) return make("div", { class: "heading" }, label, ...more);
  const help = make("button", { class: "help", "aria-label": `Help for ${part.label}`, "aria-description": part.help }, "?");
  help.onclick = () => help.focus(); // Safari does not.
  help.addEventListener("keydown", (event) => event.key === "Escape" && help.blur());
  return make("div", { class: "heading" }, label, help, make("p", { role: "tooltip" }, part.help), ...more);
}

const named = (part) => ({ "aria-label": part.label, "aria-description": part.help ?? "" });
const showing = (element, show) => Object.assign(element, { show });

function group(part, board) {
  const element = make("div", {});
  return showing(element, ({ parts }) => fill(element, parts, board));
}

function fold(part, board) {
  const inside = make("div", { class: "column" }), summary = make("summary", {}, part.label);
  const element = make("details", {}, summary, inside);
  if (part.kind === "popover") {
    element.addEventListener("keydown", (event) => event.key === "Escape" && (element.open = false, summary.focus()));
    addEventListener("pointerdown", (event) => (element.open &&= event.composedPath().includes(element)));
  }
  return showing(element, ({ parts }) => fill(inside, parts, board));
}

const KINDS = {
  slider, row: group, column: group, fold, popover: fold,

  note(part) {
    const element = make("p", {});
    return showing(element, ({ label }, value) => (element.textContent = value ?? label));
  },

  menu(part, board) {
    const select = make("select", named(part), ...part.options.map(([value, label]) => make("option", { value }, label)));
    select.onchange = () => move(board, part.key, select.value);
    return showing(make("div", {}, heading(part), select), (_, value) => (select.value = value));
  },

  segments(part, board) {
    const inputs = part.options.map(([value]) => make("input", { type: "radio", name: part.key, value }));
    const labels = inputs.map((input, at) => make("label", {}, input, make("span", {}, part.options[at][1])));
    const choices = make("div", { role: "radiogroup", title: part.labelled ? "" : part.help ?? "", ...named(part) }, ...labels);
    for (const input of inputs) input.onclick = () => move(board, part.key, input.value);
    return showing(make("div", {}, heading(part), choices), (_, value) => inputs.forEach((input) => (input.checked = input.value === value)));
  },

  toggle(part, board) {
    const input = make("input", { type: "checkbox", role: "switch", ...named(part) }), element = heading(part);
    input.onchange = () => move(board, part.key, input.checked ? "True" : "False");
    element.prepend(make("label", {}, input, element.firstChild));
    return showing(make("div", {}, element), (_, value) => (input.checked = value === "True"));
  },
};
