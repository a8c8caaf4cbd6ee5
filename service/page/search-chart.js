// A search as it goes: each design tried, and the best so far within the constraints.
import { el, fill, svg } from "./dom.js";

const HEIGHT = 270;
const EDGE = { left: 56, right: 14, top: 12, bottom: 42 };

function ticks(low, high, wanted) {
  const rough = (high - low) / wanted;
  const size = 10 ** Math.floor(Math.log10(rough));
  const step = size * [1, 2, 5, 10].find((each) => each * size >= rough);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, place) => (first + place) * step,
  );
}

function shown({ mean, se }) {
  const digits = se ? Math.min(Math.max(-Math.floor(Math.log10(se / 3)), 0), 12) : 1;
  const text = (value) =>
    value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return `${text(mean)} ± ${text(se)}`;
}

function picture(steps, leaders, width) {
  const values = steps.map((step) => step.enpv.mean);
  const margin = (Math.max(...values) - Math.min(...values)) / 15 || Math.abs(values[0]) / 20 || 1;
  const [low, high, last] = [
    Math.min(...values) - margin,
    Math.max(...values) + margin,
    Math.max(steps.length, 10),
  ];
  const x = (place) => EDGE.left + ((width - EDGE.left - EDGE.right) * place) / last;
  const y = (value) =>
    EDGE.top + ((HEIGHT - EDGE.top - EDGE.bottom) * (high - value)) / (high - low);
  const line = leaders.map(
    ({ place, step }, rank) => `${rank ? `H${x(place)} V` : `M${x(place)} `}${y(step.enpv.mean)}`,
  );
  return svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${HEIGHT}`,
      role: "img",
      "aria-label": "The eNPV of each design tried",
    },
    ticks(low, high, 5).map((value) => [
      svg("line", { x1: x(0), x2: x(last), y1: y(value), y2: y(value) }),
      svg(
        "text",
        { x: x(0) - 6, y: y(value) + 4, "text-anchor": "end" },
        value.toLocaleString("en", { maximumSignificantDigits: 6 }),
      ),
    ]),
    ticks(1, last, 6).map((place) =>
      svg("text", { x: x(place), y: HEIGHT - 24, "text-anchor": "middle" }, place),
    ),
    svg("text", { x: x(last / 2), y: HEIGHT - 5, "text-anchor": "middle" }, "Designs tried"),
    svg(
      "text",
      { transform: `translate(11 ${y((low + high) / 2)}) rotate(-90)`, "text-anchor": "middle" },
      "eNPV",
    ),
    leaders.length > 0 && svg("path", { d: `${line.join(" ")} H${x(steps.length)}` }),
    steps.map((step, place) =>
      svg(
        "circle",
        {
          cx: x(place + 1),
          cy: y(step.enpv.mean),
          r: 3.5,
          class: step.feasible ? "meets" : "fails",
        },
        svg("title", {}, `${step.description}: ${shown(step.enpv)}`),
      ),
    ),
  );
}

export function searchChart() {
  const node = el("figure", { class: "search" });
  let all = [];
  let width = 0;
  new ResizeObserver(() => node.clientWidth !== width && show(all)).observe(node);
  function show(latest) {
    [all, width] = [latest, node.clientWidth];
    const steps = all.filter((step) => step.stage === "search");
    if (!steps.length || !width) return;
    const leaders = [];
    steps.forEach((step, place) => {
      const best = leaders.at(-1)?.step.enpv.mean ?? -Infinity;
      if (step.feasible && step.enpv.mean > best) leaders.push({ place: place + 1, step });
    });
    const best = leaders.at(-1)?.step;
    const note =
      "Filled points meet the constraints. The line is the best of them so far. That is partly luck, " +
      "so the report gives a figure from fresh trials. ± is one Monte Carlo standard error.";
    fill(
      node,
      el(
        "p",
        {},
        best
          ? [
              el(
                "b",
                {},
                `Best at a first try: ${shown(best.enpv)}. `,
              ),
              `${best.description}.`,
            ]
          : "No design so far meets the constraints.",
      ),
      picture(steps, leaders, width),
      el("figcaption", { class: "note" }, note),
    );
  }
  return { node, show };
}
