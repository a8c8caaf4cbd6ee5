// Chooses the screen from the address.
import { comparisonScreen } from "./comparison.js";
import { el, mistakeList } from "./dom.js";
import { homeScreen } from "./home.js";
import { runScreen } from "./run.js";
import { runsScreen } from "./run-list.js";
import { studyScreen } from "./study.js";

const SCREENS = [
  [/^\/studies\/([\w-]+)(?:\/(\d+))?$/, studyScreen],
  [/^\/runs$/, runsScreen],
  [/^\/runs\/([\w-]+)$/, runScreen],
  [/^\/compare\/([\w-]+)\/([\w-]+)$/, comparisonScreen],
  [/^/, homeScreen],
];
const main = document.querySelector("main");
let leaving = new AbortController();

async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const path = location.hash.slice(1);
  const [pattern, screen] = SCREENS.find(([each]) => each.test(path));
  let content;
  try {
    content = await screen(signal, ...path.match(pattern).slice(1));
  } catch (error) {
    content = [el("h1", {}, "This cannot be shown"), mistakeList(error)];
  }
  if (signal.aborted) return;
  main.replaceChildren(el("div", {}, content));
  document.title = `${main.querySelector("h1").textContent} · enpv`;
  const inRuns = /^\/(runs|compare)/.test(path);
  document.querySelectorAll("nav a").forEach((link, place) => {
    link.ariaCurrent = inRuns === Boolean(place) ? "page" : null;
  });
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

addEventListener("hashchange", show);
show();
