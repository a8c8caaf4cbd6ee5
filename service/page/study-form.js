// The main assumptions as a form.
import { capital, el, fill, labelled } from "./dom.js";

const within = (inner, outer) =>
  inner === outer || inner.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);

export function studyForm(onEdit) {
  const node = el("div");
  let inputs = new Map();

  function control(field) {
    const oninput = () => onEdit(field.path, input.value);
    const options = [...new Set([field.value, ...field.choices])]
      .sort()
      .map((each) => el("option", {}, each));
    const input = field.choices.length
      ? el("select", { oninput }, options)
      : el("input", { oninput, autocomplete: "off", spellcheck: "false" });
    const row = labelled(field.label, input, field.help);
    row.classList.toggle("wide", field.is_list || field.path === "name");
    inputs.set(field.path, { input, note: row.lastChild, help: field.help });
    return row;
  }

  function build(fields) {
    inputs = new Map();
    const groups = [...new Set(fields.map((field) => field.group))].map((name) =>
      el(
        "fieldset",
        {},
        el("legend", {}, name),
        fields.filter((field) => field.group === name).map(control),
      ),
    );
    const note = fields.length
      ? "Rates and chances are fractions: 10% is 0.1. All other assumptions are under Text."
      : "The text cannot be read as a study yet. Mend it under Text.";
    fill(node, el("p", { class: "note" }, note), groups);
  }

  // Fields in `typing` have newer values than the draft's.
  function show({ form, mistakes }, typing) {
    const paths = form.map((field) => field.path);
    if (!paths.length || String(paths) !== String([...inputs.keys()])) build(form);
    for (const field of form) {
      const { input, note, help } = inputs.get(field.path);
      const isBusy = field.path in typing || input === document.activeElement;
      if (!isBusy) input.value = field.value;
      input.previousSibling.textContent = field.label;
      const mistake = mistakes.find((each) => each.field && within(each.field, field.path));
      input.ariaInvalid = Boolean(mistake);
      note.textContent = mistake ? `${capital(mistake.message)}. ${mistake.fix}` : help;
    }
  }

  const inputFor = ({ field }) =>
    field && [...inputs].find(([path]) => within(field, path))?.[1].input;
  return { node, show, inputFor };
}
