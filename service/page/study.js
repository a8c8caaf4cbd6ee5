// A study: its editor, its revisions, and the runs that it can start.
import { call, complaint, get, post } from "./api.js";
import { action, alertBox, el, fill, when } from "./dom.js";
import { keepDraft, keptDraft } from "./drafts.js";
import { paged } from "./paged.js";
import { runList } from "./run-list.js";
import { attachments, decisionForm, runButtons } from "./study-actions.js";
import { studyEditor } from "./study-editor.js";

const redraw = () => dispatchEvent(new HashChangeEvent("hashchange"));
const contents = ({ text, files, fields = {} }) =>
  JSON.stringify([text, Object.entries(files).sort(), fields]);

async function revisionList(id) {
  const list = el("ul", { class: "plain" });
  const item = (each) =>
    el(
      "li",
      {},
      el("a", { href: `#/studies/${id}/${each.revision}` }, `Revision ${each.revision}`),
      ` ${when(each.created)}`,
    );
  const { more } = await paged(`/studies/${id}/revisions`, (items) => fill(list, items.map(item)));
  return [list, more];
}

export async function studyScreen(signal, id, number) {
  const latest = id === "new" ? { text: "", files: {} } : await get(`/studies/${id}`);
  const isOld = number && Number(number) !== latest.revision;
  let saved = isOld ? await get(`/studies/${id}/revisions/${number}`) : latest;
  const key = isOld ? `${id}/${number}` : id;
  const start = keptDraft(key) ?? saved;
  // The revision that the edits began from, so that they cannot silently undo a colleague's.
  let after = start.after ?? latest.revision;

  const [title, status, cautions, actions, history] = ["h1", "span", "div", "div", "div"].map(
    (tag) => el(tag),
  );
  const alert = alertBox();
  const isEdited = () => contents(editor.state) !== contents(saved);
  let offered;
  let ownsDraft = start !== saved; // else another tab's may be kept under this key

  function onChange({ text, files, fields, checked }) {
    if (signal.aborted) return;
    if (isEdited() || ownsDraft) keepDraft(key, isEdited() ? { text, files, fields, after } : null);
    ownsDraft = isEdited();
    title.textContent = checked.name ?? saved.name ?? "New study";
    const stored = saved.id
      ? `Revision ${saved.revision}${saved.revision < latest.revision ? ` of ${latest.revision}` : ""}`
      : "Not saved";
    status.textContent = stored + (saved.id && isEdited() ? ", with unsaved changes" : "");
    discard.hidden = !isEdited();
    fill(
      cautions,
      checked.cautions.map((caution) => el("p", { class: "warning" }, caution)),
    );
    const isPortfolio = /^portfolio:/m.test(text);
    const kinds = checked.mistakes.length ? (offered?.[0] ?? []) : checked.kinds;
    if (String(offered) === String([kinds, isPortfolio])) return;
    offered = [kinds, isPortfolio];
    fill(
      actions,
      el("h2", {}, "Run"),
      kinds.length
        ? runButtons(kinds, submit)
        : el("p", { class: "note" }, "Mend the mistakes first."),
      kinds.includes("decide") && decisionForm(kinds.includes("pathways"), submit),
      isPortfolio && attachments(editor),
    );
  }
  const editor = studyEditor(signal, start, onChange);

  async function checkedText() {
    await editor.check();
    const { text, files, checked } = editor.state;
    if (checked.mistakes.length)
      throw complaint("the study has mistakes", "Mend those that are listed.");
    return { text, files };
  }

  async function saveAsNew() {
    const made = await post("/studies", await checkedText());
    keepDraft(key, null);
    return made;
  }

  async function save() {
    if (!saved.id) return (saved = await saveAsNew());
    const given = await checkedText();
    if (isEdited()) {
      saved = await post(`/studies/${saved.id}/revisions`, { ...given, after });
      after = saved.revision;
      onChange(editor.state);
      fill(history, await revisionList(saved.id));
    }
    return saved;
  }

  // The key lasts until an answer comes, so that pressing again after a lost one makes no second run.
  let attempt = Math.random().toString(36);
  async function submit(request) {
    const { id: study, revision } = await save();
    const headers = { "Idempotency-Key": attempt };
    const run = await post("/runs", { ...request, study, revision }, headers).catch((error) => {
      if (error.status) attempt = Math.random().toString(36);
      throw error;
    });
    location.hash = `/runs/${run.id}`;
  }

  const button = (label, work) => el("button", { onclick: action(alert, work) }, label);
  const discard = button("Discard changes", () => {
    if (!confirm("Discard your unsaved changes?")) return;
    keepDraft(key, null);
    if (saved.id) redraw();
    else location.hash = "/";
  });
  const open = (study) => (location.hash = `/studies/${study.id}`);
  async function download() {
    if (Object.keys(editor.state.fields).length) await editor.check();
    const href = URL.createObjectURL(new Blob([editor.state.text]));
    el("a", { href, download: "study.yaml" }).click();
  }
  async function remove() {
    if (!confirm("Delete this study and all its revisions, for everyone?")) return;
    await call("DELETE", `/studies/${id}`);
    keepDraft(key, null);
    location.hash = "/";
  }

  await editor.check().catch(() => onChange(editor.state));
  if (!editor.state.checked.form.length) editor.views.choose("Text");
  const buttons = [
    button("Save", async () => open(await save())),
    discard,
    saved.id && button("Save as a new study", async () => open(await saveAsNew())),
    button("Download", download),
    saved.id && button("Delete", remove),
  ];
  if (saved.id) fill(history, await revisionList(id));
  status.role = "status";
  return [
    title,
    el("div", { class: "row bar" }, status, buttons),
    alert,
    cautions,
    el(
      "div",
      { class: "columns" },
      el(
        "aside",
        {},
        actions,
        saved.id && [
          await runList(signal, id),
          el("details", {}, el("summary", {}, "Revisions"), history),
        ],
      ),
      editor.node,
    ),
  ];
}
