// The browser's half of the boards. They all share this module, and so one sequence of moves.

const boards = new Map(); // By root.
const moves = new Map(); // Each control's last move, as [number, key, value]. It shows until it is heard.
let count = Date.now(), heard = 0, sent = 0, visit, courier, dragged;

/** Send the moves that have not been heard. The delay keeps Streamlit from merging them with a preview. */
function send(board) {
  const unheard = [...moves.values()].filter(([number]) => number > heard);
  sent = Math.max(0, ...unheard.map(([number]) => number));
  if (sent) setTimeout(() => board.tell([...unheard, [0, "", ++count]])); // The last makes a repeat count.
}

/** `patient` moves come from a drag, and wait for the answer to the last. */
function move(board, key, value, patient) {
  dragged = null;
  moves.set(key, [++count, key, value]);
  if (!patient || sent <= heard) send(board);
  boards.forEach(draw);
}

/** Ask for a preview of the slider that is being dragged, unless an answer is still to come. */
function preview() {
  if (!dragged || !courier?.root.isConnected || courier.asked > Math.max(courier.answered, heard)) return;
  courier.tell([[(courier.asked = ++count), ...dragged]]);
  dragged = null;
}

function make(tag, properties, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Give `parent` an element for each of `parts`. Those already there stay put, and keep focus and drags. */
function fill(parent, parts, board) {
  const name = (part) => JSON.stringify([part.kind, part.key, part.options, Array.isArray(part.value)]);
  const old = [...parent.children];
  const wanted = parts.map((part) => {
    const at = old.findIndex((element) => element.made === name(part));
    const element = at < 0 ? KINDS[part.kind](part, board) : old.splice(at, 1)[0];
    const [number, , value] = moves.get(part.key) ?? [0];
    Object.assign(element, { made: name(part), className: part.kind }).dataset.key = part.key;
    const previewed = courier?.answered > board.heard ? courier.values[part.key] : null;
    element.show(part, (number > board.heard ? value : null) ?? previewed ?? part.value);
    return element;
  });
  old.forEach((element) => element.remove());
  wanted.forEach((element, at) => parent.children[at] === element || parent.insertBefore(element, parent.children[at] ?? null));
}

function draw(board) {
  if (board.root.isConnected) fill(board.element, board.parts, board);
  else boards.delete(board.root);
}

// The viewer and the plots move controls too.
addEventListener("eriwsta-move", ({ detail }) => {
  const board = [...boards.values()].find((each) => each.root.isConnected);
  if (board) move(board, ...detail);
});

export default function ({ data, parentElement: root, setStateValue }) {
  const news = JSON.parse(new TextDecoder().decode(data));
  Object.assign(news, { root, tell: (list) => setStateValue("moves", { [visit[0]]: list }) });
  if (!news.parts) {
    courier = Object.assign(courier?.root === root ? courier : {}, news);
    boards.forEach(draw);
    return preview();
  }
  if (!boards.has(root)) boards.set(root, { element: root.appendChild(make("div", { class: "board" })) });
  const board = Object.assign(boards.get(root), news);
  if (String(visit) !== String(news.visit)) {
    // Another page, or a server that has restarted: what was on its way to the last one may be lost.
    moves.forEach(([number, key]) => number <= heard && moves.delete(key));
    [visit, sent] = [news.visit, 0];
  }
  heard = Math.max(heard, news.heard);
  if (sent <= heard) send(board);
  draw(board);
}
