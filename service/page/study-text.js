// The whole study as text. A copy behind the text area carries line numbers and marks mistakes.
import { el, fill } from "./dom.js";

export function studyText(onEdit) {
  let mistakes = [];
  const behind = el("div", { class: "behind", "aria-hidden": "true" });
  const area = el("textarea", {
    "aria-label": "The study as text",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
    oninput() {
      draw();
      onEdit(area.value);
    },
  });

  function draw() {
    const lines = area.value.split("\n").map((text, place) => {
      const mistake = mistakes.find((each) => each.source === "study" && each.line === place + 1);
      return el(
        "div",
        { class: mistake && "wrong" },
        text,
        mistake && el("mark", {}, mistake.message),
      );
    });
    fill(behind, lines);
    area.scrollTo(0, 0);
  }

  function show(draft) {
    mistakes = draft.mistakes;
    if (area.value !== draft.text) area.value = draft.text;
    area.ariaInvalid = mistakes.length > 0;
    draw();
  }

  // While the form's edits are on their way, typing here would undo them.
  const lock = (locked) => (area.readOnly = locked);

  function goTo(line) {
    const start = area.value.split("\n", line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    area.setSelectionRange(start, start);
    area.focus({ preventScroll: true });
    behind.children[line - 1]?.scrollIntoView({ block: "center" });
  }

  return { node: el("div", { class: "editor" }, el("div", {}, behind, area)), show, goTo, lock };
}
