// A finished valuation, re-valued as its sliders move.
import { coalesced, post } from "./api.js";
import { alertBox, el, fill, mistakeList, newId, table } from "./dom.js";

const percent = (share) => `${Number((100 * share).toFixed(2))}%`;
const change = (factor) =>
  factor === 1 ? "as planned" : `${factor > 1 ? "+" : "−"}${percent(Math.abs(factor - 1))}`;
const LEVERS = {
  price_factor: { label: "Price", min: 0.25, max: 2, step: 0.05, text: change },
  discount_rate: { label: "Discount rate", min: 0, max: 0.25, step: 0.005, text: percent },
  phase3_cost_factor: { label: "Phase 3 cost", min: 0.25, max: 3, step: 0.05, text: change },
  go_probability: { label: "Go threshold", min: 0, max: 1, step: 0.005, text: percent },
};

export function sliders(run) {
  const alert = alertBox();
  const controls = el("div", { class: "levers" });
  const answer = el(
    "div",
    { role: "status" },
    el("p", { class: "note" }, "Loading the run's trials…"),
  );
  let moved = {}; // a slider that was not touched is not sent, so its steps cannot round the plan

  function slider([name, planned]) {
    const { label, min, max, step, text } = LEVERS[name];
    const output = el("span", { "aria-hidden": "true" }, text(planned));
    function oninput() {
      moved[name] = input.valueAsNumber;
      output.textContent = input.ariaValueText = text(moved[name]);
      update();
    }
    const input = el("input", {
      id: newId(),
      type: "range",
      min,
      max: Math.max(max, planned),
      step,
      value: planned,
      "aria-valuetext": text(planned),
      oninput,
    });
    return el("div", {}, el("label", { for: input.id }, label), output, input);
  }

  const update = coalesced(async () => {
    answer.ariaBusy = true;
    try {
      const found = await post(`/runs/${run.id}/revalue`, moved);
      if (!controls.children.length) {
        fill(
          controls,
          Object.entries(found.planned)
            .filter(([, value]) => value !== null)
            .map(slider),
        );
      }
      const figure = ([label, [mean, error]]) =>
        el("div", {}, el("dt", {}, label), el("dd", {}, mean, " ", el("small", {}, error)));
      const { columns, rows } = found.constraint_table;
      const unmet = rows.filter((_, place) => !found.constraints[place].met);
      fill(
        answer,
        el("dl", {}, found.shown.map(figure)),
        unmet.length > 0 && table(columns, unmet, "figures"),
      );
      fill(alert);
    } catch (error) {
      fill(answer);
      fill(alert, mistakeList(error));
    }
    answer.ariaBusy = false;
  });

  function reset() {
    moved = {};
    fill(controls);
    update();
  }
  update();
  return el(
    "section",
    { class: "panel", "aria-label": "What if" },
    el(
      "div",
      { class: "row bar" },
      el("h2", {}, "What if"),
      el("button", { onclick: reset }, "Reset"),
    ),
    controls,
    answer,
    alert,
    el(
      "p",
      { class: "note" },
      "The same design on the same trials. Price scales revenue, with no change in demand. The report below stays as it was run.",
    ),
  );
}
