// One draft, seen as a form, as text and in words. The server checks it as it is typed.
import { coalesced, post } from "./api.js";
import { el, fill, mistakeList, tabs } from "./dom.js";
import { studyForm } from "./study-form.js";
import { studyText } from "./study-text.js";

const [PAUSE, RETRY] = [250, 2000];

export function studyEditor(signal, start, onChange) {
  // `fields` were typed into the form, and are not yet in the text.
  const state = { text: start.text, files: start.files, fields: { ...start.fields } };
  state.checked = { text: start.text, form: [], mistakes: [], cautions: [], kinds: [] };
  const { fields } = state;
  let timer;

  function later(pause = PAUSE) {
    clearTimeout(timer);
    const again = (error) => !(error.status < 500) && later(RETRY);
    timer = setTimeout(() => signal.aborted || check().catch(again), pause);
    text.lock(Object.keys(fields).length > 0);
    onChange(state);
  }
  const form = studyForm((path, value) => {
    fields[path] = value;
    later();
  });
  const text = studyText((value) => {
    state.text = value;
    later();
  });
  text.show(state.checked);
  const words = el("div");
  const told = el("div", { class: "told", role: "status" });
  const views = tabs("Views of the study", { Form: form.node, Text: text.node, "In words": words });

  function goTo(mistake) {
    const input = form.inputFor(mistake);
    if (input?.offsetParent) return input.focus();
    views.choose("Text");
    text.goTo(mistake.line);
  }

  const check = coalesced(async () => {
    const sent = { text: state.text, files: state.files, fields: { ...fields } };
    const draft = await post("/drafts", sent).catch((error) => {
      fill(told, mistakeList(error));
      throw error;
    });
    if (state.text !== sent.text) return;
    for (const [path, value] of Object.entries(sent.fields))
      if (fields[path] === value) delete fields[path];
    Object.assign(state, { text: draft.text, checked: draft });
    form.show(draft, fields);
    text.show(draft);
    text.lock(Object.keys(fields).length > 0);
    fill(told, draft.mistakes.length > 0 && mistakeList(draft, goTo));
    const sections = Object.entries(draft.description).map(([title, points]) => [
      el("h3", {}, title),
      el(
        "ul",
        {},
        points.map((point) => el("li", {}, point)),
      ),
    ]);
    fill(
      words,
      sections.length ? sections : el("p", { class: "note" }, "Mend the mistakes first."),
    );
    onChange(state);
  });

  function attach(files) {
    state.files = files;
    return check();
  }

  return { node: el("div", { class: "editing" }, views.node, told), state, check, attach, views };
}
