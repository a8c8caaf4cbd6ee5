// The team's studies, and the ways to start one.
import { complaint, get, post } from "./api.js";
import { action, alertBox, el, fill, labelled, table, when } from "./dom.js";
import { keptDraft, openAsNew } from "./drafts.js";
import { paged } from "./paged.js";

const FIRST = "neuropathic-pain";

async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

export async function homeScreen() {
  const alert = alertBox();
  const listed = el("div");
  const row = (study) => [
    el("a", { href: `#/studies/${study.id}` }, study.name),
    study.revision,
    when(study.changed),
  ];
  const [examples, studies] = await Promise.all([
    get("/examples"),
    paged("/studies", (items) =>
      fill(listed, items.length > 0 && table(["Study", "Revision", "Changed"], items.map(row))),
    ),
  ]);
  examples.sort((one, other) => (other.id === FIRST) - (one.id === FIRST));
  const card = (example) => {
    const onclick = action(alert, async () => {
      location.hash = `/studies/${(await post("/studies", { example: example.id })).id}`;
    });
    return el(
      "button",
      { class: "card", onclick },
      el("b", {}, example.name),
      el("span", {}, example.about),
    );
  };
  const onchange = action(
    alert,
    async ({
      target: {
        files: [file],
      },
    }) => {
      if (file.size > (await get("/about")).limits.study_characters) {
        throw complaint(
          `${file.name} is too large for a study`,
          "Check that it is the right file.",
        );
      }
      openAsNew(await textOf(file));
    },
  );
  return [
    el("h1", {}, "Studies"),
    el(
      "p",
      { class: "note" },
      "A study describes one drug: what may be true of it, the trial, and the money.",
    ),
    keptDraft("new") &&
      el("p", {}, el("a", { href: "#/studies/new" }, "A new study that you have not saved")),
    listed,
    studies.more,
    el("h2", {}, "Start from an example"),
    el("div", { class: "cards" }, examples.map(card)),
    el("h2", {}, "Or from a file"),
    labelled("Study file", el("input", { type: "file", accept: ".yaml,.yml", onchange })),
    alert,
  ];
}
