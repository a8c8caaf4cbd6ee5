// Building blocks. Text is only ever set as text, never as markup.
let serial = 0;
export const newId = () => `id-${++serial}`;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const el = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const when = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function placeOf({ source, line, field }) {
  const file = !["study", "request"].includes(source) && source;
  return [file, line && `line ${line}`, field].filter(Boolean).join(", ");
}

export function mistakeList(error, goTo) {
  const mistakes = error.mistakes ?? [{ message: String(error), fix: "Reload the page." }];
  const items = mistakes.map((mistake) => {
    const place = placeOf(mistake);
    const link = el(
      "button",
      { class: "link", onclick: () => goTo(mistake) },
      capital(place || " "),
    );
    return el(
      "li",
      {},
      place && [goTo && mistake.line ? link : el("b", {}, place), ": "],
      `${place ? mistake.message : capital(mistake.message)}. `,
      el("span", { class: "fix" }, mistake.fix),
    );
  });
  return el("ul", { class: "mistakes" }, items);
}

// An event handler that ignores a second press, and tells of any failure in `alert`.
export function action(alert, work) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    const { currentTarget } = event;
    busy = currentTarget.ariaBusy = true;
    fill(alert);
    try {
      await work(event);
    } catch (error) {
      fill(alert, mistakeList(error)).scrollIntoView({ block: "nearest" });
    } finally {
      busy = currentTarget.ariaBusy = false;
    }
  };
}

export const alertBox = () => el("div", { role: "alert" });

export function labelled(label, input, help) {
  input.id = newId();
  const note = el("small", { id: newId() }, help);
  input.setAttribute("aria-describedby", note.id);
  return el("div", { class: "field" }, el("label", { for: input.id }, label), input, note);
}

export function table(columns, rows, kind = "") {
  const head = el(
    "tr",
    {},
    columns.map((name) => el("th", { scope: "col" }, name)),
  );
  const body = rows.map((row) =>
    el(
      "tr",
      {},
      row.map((cell) => el("td", {}, cell.replace?.("± ", "±\u00a0") ?? cell)),
    ),
  );
  return el(
    "div",
    { class: "scroll" },
    el("table", { class: kind }, el("thead", {}, head), el("tbody", {}, body)),
  );
}

export function tabs(label, panels) {
  const names = Object.keys(panels);
  const bodies = names.map((name) =>
    el("div", { role: "tabpanel", id: newId(), "aria-label": name }, panels[name]),
  );
  const buttons = names.map((name, place) =>
    el(
      "button",
      { role: "tab", "aria-controls": bodies[place].id, onclick: () => choose(name) },
      name,
    ),
  );
  function choose(name) {
    names.forEach((each, place) => {
      bodies[place].hidden = each !== name;
      buttons[place].ariaSelected = each === name;
      buttons[place].tabIndex = each === name ? 0 : -1;
    });
  }
  function onkeydown({ key, target }) {
    const step = { ArrowLeft: names.length - 1, ArrowRight: 1 }[key];
    if (!step) return;
    const place = (buttons.indexOf(target) + step) % names.length;
    choose(names[place]);
    buttons[place].focus();
  }
  choose(names[0]);
  const list = el("div", { role: "tablist", "aria-label": label, onkeydown }, buttons);
  return { node: el("div", {}, list, bodies), choose };
}
