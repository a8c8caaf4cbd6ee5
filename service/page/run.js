// One run: its progress, then its report.
import { call, get, poll, post, ROOT } from "./api.js";
import { action, alertBox, capital, el, fill, mistakeList, when } from "./dom.js";
import { openAsNew } from "./drafts.js";
import { isUnfinished, KINDS } from "./kinds.js";
import { searchChart } from "./search-chart.js";
import { sliders } from "./sliders.js";

const DOWNLOADS = {
  PDF: "report?format=pdf",
  Excel: "report?format=xlsx",
  HTML: "report?format=html",
  CSV: "report?format=csv",
  JSON: "result",
};

function reportFrame(run) {
  function onload({ target: frame }) {
    const { body } = frame.contentDocument;
    const fit = () =>
      (frame.style.height = `${Math.ceil(body.getBoundingClientRect().height) + 2}px`);
    new ResizeObserver(fit).observe(body);
  }
  return el("iframe", {
    title: "Report",
    src: `${ROOT}/runs/${run.id}/report`,
    sandbox: "allow-same-origin",
    onload,
  });
}

export async function runScreen(signal, id) {
  const path = `/runs/${id}`;
  const [alert, body, chart] = [alertBox(), el("div"), searchChart()];
  const [label, bar] = [
    el("span", { role: "status" }),
    el("progress", { max: 1, "aria-label": "Progress" }),
  ];
  const button = (text, work) => el("button", { onclick: action(alert, work) }, text);
  let run = await get(path);
  let view;

  async function download(address) {
    const answer = await call("GET", `${path}/${address}`);
    const name = answer.headers.get("Content-Disposition").match(/"(.*)"/)[1];
    el("a", { href: URL.createObjectURL(await answer.blob()), download: name }).click();
  }

  async function openBest() {
    const name = run.worth ? "best-design.yaml" : "nearest-design.yaml";
    openAsNew(await (await call("GET", `${path}/files/${name}`)).text());
  }

  async function remove() {
    if (!confirm("Delete this run and its report, for everyone?")) return;
    await call("DELETE", path);
    location.hash = run.study ? `/studies/${run.study}` : "/runs";
  }

  const views = {
    unfinished: () => [
      el(
        "div",
        { class: "row bar" },
        label,
        button("Cancel", async () => show(await post(`${path}/cancel`))),
      ),
      bar,
      el("p", { class: "note" }, "You can close this page. The run goes on."),
      chart.node,
    ],
    stopped: () => [
      el(
        "div",
        { class: "row bar" },
        el("b", { role: "status" }, `${capital(run.state)}.`),
        button(run.kind === "optimize" ? "Resume" : "Try again", resume),
        button("Delete", remove),
      ),
      run.mistakes.length > 0 && mistakeList(run),
      chart.node,
    ],
    finished: () => [
      el(
        "div",
        { class: "row bar" },
        el(
          "div",
          { class: "row", role: "group", "aria-label": "Download" },
          "Download",
          Object.entries(DOWNLOADS).map(([text, address]) => button(text, () => download(address))),
        ),
        run.kind === "optimize" && button("Open this design as a study", openBest),
        button("Delete", remove),
      ),
      run.kind === "optimize" && [
        el("p", { class: "lead" }, run.headline),
        el("details", {}, el("summary", {}, "How the search went"), chart.node),
      ],
      ["value", "optimize"].includes(run.kind) && sliders(run),
      reportFrame(run),
    ],
  };

  async function show(latest) {
    run = latest;
    if (run.kind === "optimize") chart.show(await get(`${path}/search`));
    if (run.progress) {
      if (label.textContent !== run.progress.label) label.textContent = run.progress.label;
      bar.value = run.progress.share;
    }
    const next = isUnfinished(run)
      ? "unfinished"
      : run.state === "finished"
        ? "finished"
        : "stopped";
    if (next !== view) fill(body, views[(view = next)]());
  }

  function follow() {
    async function step() {
      await show(await get(path));
      fill(alert);
      return isUnfinished(run);
    }
    poll(signal, 500, step, (error) => fill(alert, mistakeList(error)));
  }

  async function resume() {
    await show(await post(`${path}/resume`));
    follow();
  }

  await show(run);
  if (isUnfinished(run)) follow();
  const study = run.study && [
    el("a", { href: `#/studies/${run.study}/${run.revision}` }, `Study, revision ${run.revision}`),
    " · ",
  ];
  return [
    el("h1", {}, `${KINDS[run.kind].name}: ${run.name}`),
    el("p", { class: "note" }, study, `${when(run.submitted)} · ${run.id}`),
    alert,
    body,
  ];
}
