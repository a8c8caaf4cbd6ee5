// Runs, newest first, of which two can be chosen to compare.
import { complaint, get, poll } from "./api.js";
import { action, alertBox, capital, el, fill, when } from "./dom.js";
import { isUnfinished, KINDS } from "./kinds.js";
import { paged } from "./paged.js";

function stateOf(run) {
  if (run.state === "running") return `Running, ${Math.round(100 * run.progress.share)}%`;
  return run.worth ?? capital(run.state);
}

export async function runList(signal, study) {
  const [alert, list] = [alertBox(), el("ul", { class: "runs" })];
  const rows = new Map();

  function show(run) {
    if (!rows.has(run.id)) {
      const name = study ? KINDS[run.kind].name : `${KINDS[run.kind].name}: ${run.name}`;
      const about = [run.revision && `Revision ${run.revision}`, when(run.submitted)]
        .filter(Boolean)
        .join(", ");
      const box = el("input", { type: "checkbox", "aria-label": `Compare ${name}, ${about}` });
      const state = el("b");
      list.append(
        el(
          "li",
          {},
          box,
          el("div", {}, el("a", { href: `#/runs/${run.id}` }, name), el("small", {}, about)),
          state,
        ),
      );
      rows.set(run.id, { box, state, run });
    }
    const row = rows.get(run.id);
    Object.assign(row.run, run);
    row.box.disabled = run.state !== "finished";
    fill(row.state, stateOf(run)).className = run.state;
  }

  const { items, more } = await paged(study ? `/runs?study=${study}` : "/runs", (all) =>
    all.forEach(show),
  );
  poll(signal, 2000, async () => {
    for (const run of items.filter(isUnfinished)) show(await get(`/runs/${run.id}`));
    return true;
  });
  const onclick = action(alert, () => {
    const chosen = [...rows].filter(([, row]) => row.box.checked).map(([id]) => id);
    if (chosen.length !== 2)
      throw complaint("a comparison takes two runs", "Tick two that have finished.");
    location.hash = `/compare/${chosen[1]}/${chosen[0]}`;
  });
  if (!items.length)
    return !study && el("p", { class: "note" }, "There are none yet. Open a study to start one.");
  const compare = items.length > 1 && el("button", { onclick }, "Compare the two ticked");
  return [
    study && el("h2", {}, "Its runs"),
    list,
    el("div", { class: "row" }, compare, more),
    alert,
  ];
}

export const runsScreen = async (signal) => [el("h1", {}, "Runs"), await runList(signal)];
