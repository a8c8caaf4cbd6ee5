// What can be done with a study: each kind of run, and a portfolio's files.
import { complaint, upload } from "./api.js";
import { action, alertBox, el, fill, labelled } from "./dom.js";
import { KINDS } from "./kinds.js";

function doses(text) {
  const numbers = text
    .split(/,\s+|[;\s]+/)
    .filter(Boolean)
    .map(Number);
  if (numbers.some(Number.isNaN))
    throw complaint(`'${text}' is not a list of doses`, "Write it like 6, 12.");
  return numbers.length ? numbers : null;
}

export function runButtons(kinds, start) {
  const alert = alertBox();
  const button = (kind, place) => {
    const onclick = action(alert, () => start({ kind }));
    const { order, about } = KINDS[kind];
    return el(
      "button",
      { class: place ? "card" : "card primary", onclick },
      el("b", {}, order),
      el("span", {}, about),
    );
  };
  return [
    el("div", { class: "stack" }, kinds.filter((kind) => KINDS[kind].about).map(button)),
    alert,
  ];
}

export function decisionForm(escalates, start) {
  const alert = alertBox();
  const file = el("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.xpt,.sas7bdat" });
  const [outcomes, earlier, look, dropped, closed] = Array.from({ length: 5 }, () => el("input"));
  const months = el("input", { type: "number", min: 0, step: "any" });
  const cohorts = () => outcomes.value.trim() || null;
  const onsubmit = action(alert, async () => {
    if (!file.files.length === !cohorts()) {
      throw complaint(
        "the trial's data are needed, once",
        escalates ? "Choose a file, or type the cohorts." : "Choose a file.",
      );
    }
    await start({
      kind: "decide",
      look: Number(look.value) || look.value.trim().toLowerCase() || null,
      dropped: doses(dropped.value),
      closed: doses(closed.value),
      elapsed_months: months.value ? months.valueAsNumber : null,
      escalation: earlier.value.trim() || null,
      outcomes: cohorts(),
      upload: file.files.length ? (await upload(file.files[0])).id : null,
    });
  });
  const onclick = action(alert, () => start({ kind: "pathways", after: cohorts() }));
  return el(
    "form",
    { onsubmit },
    el("h2", {}, "Decide from real data"),
    labelled("Trial data", file, "CSV or Excel, with a row for each patient, visit or arm."),
    escalates &&
      labelled(
        "Or the cohorts so far",
        outcomes,
        "Such as 1NNN 2NTN: a dose level, then T for each toxicity.",
      ),
    el(
      "details",
      {},
      el("summary", {}, "Where the trial stands"),
      labelled("Look", look, "A number, or final. Default: the nearest."),
      labelled("Doses dropped earlier", dropped),
      labelled("Doses left out of a subset", closed),
      labelled("Months since the start", months, "Default: as planned."),
      escalates &&
        labelled("Escalation before Phase 2", earlier, "With Phase 2's data. Such as 1NNN 2NTN."),
    ),
    el(
      "div",
      { class: "row" },
      el("button", {}, "Get the decision"),
      escalates && el("button", { type: "button", onclick }, "List the next doses"),
    ),
    alert,
  );
}

export function attachments(editor) {
  const [alert, list] = [alertBox(), el("ul", { class: "plain" })];
  async function change(files) {
    await editor.attach(files);
    draw();
  }
  function draw() {
    const entries = Object.entries(editor.state.files);
    const item = ([name]) => {
      const onclick = action(alert, () =>
        change(Object.fromEntries(entries.filter(([each]) => each !== name))),
      );
      return el(
        "li",
        {},
        name,
        " ",
        el("button", { class: "link", "aria-label": `Remove ${name}`, onclick }, "Remove"),
      );
    };
    fill(list, entries.map(item));
  }
  const onchange = action(alert, async ({ target }) => {
    const files = { ...editor.state.files };
    for (const file of target.files) files[file.name] = (await upload(file)).id;
    target.value = "";
    await change(files);
  });
  draw();
  const help = "Studies and asset lists that the text names. For run:, give a finished run's id.";
  return [
    el("h2", {}, "Attached files"),
    list,
    labelled("Attach", el("input", { type: "file", multiple: true, onchange }), help),
    alert,
  ];
}
