// Two runs side by side.
import { get } from "./api.js";
import { el, table, when } from "./dom.js";
import { KINDS } from "./kinds.js";

function written(value) {
  if (value === null) return "none";
  if (Array.isArray(value)) return `[${value.map(written).join(", ")}]`;
  if (typeof value !== "object") return String(value);
  const text = Object.entries(value)
    .map(([key, each]) => `${key}: ${written(each)}`)
    .join(", ");
  return `{${text.length > 300 ? `${text.slice(0, 300)}…` : text}}`;
}

export async function comparisonScreen(_, first, second) {
  const [found, ...runs] = await Promise.all(
    [`${first}/comparison/${second}`, first, second].map((path) => get(`/runs/${path}`)),
  );
  const card = (run, place) =>
    el(
      "div",
      { class: "panel" },
      el(
        "b",
        {},
        `${"AB"[place]}. `,
        el("a", { href: `#/runs/${run.id}` }, `${KINDS[run.kind].name}: ${run.name}`),
      ),
      el("p", { class: "note" }, run.revision && `Revision ${run.revision}, `, when(run.submitted)),
      el("p", {}, run.headline),
    );
  const { columns, rows, note } = found.table;
  const changes = found.changes.map((change) => [
    change.path,
    written(change.first),
    written(change.second),
  ]);
  return [
    el("h1", {}, "Two runs compared"),
    el("div", { class: "cards" }, runs.map(card)),
    rows.length > 0 && [
      el("h2", {}, "Main figures"),
      table(columns, rows, "figures"),
      el("p", { class: "note" }, note),
    ],
    el("h2", {}, "What differs in their studies"),
    runs.some((run) => run.kind === "optimize") &&
      el("p", { class: "note" }, "A search stands here with the design that it chose."),
    changes.length ? table(["Field", "A", "B"], changes, "changes") : el("p", {}, "Nothing."),
  ];
}
