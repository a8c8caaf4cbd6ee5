// A list that is fetched a page at a time.
import { get } from "./api.js";
import { action, alertBox, el } from "./dom.js";

export async function paged(path, draw) {
  const alert = alertBox();
  const list = { items: [] };
  let cursor = null;
  async function load() {
    const page = await get(
      `${path}${path.includes("?") ? "&" : "?"}limit=25${cursor ? `&cursor=${cursor}` : ""}`,
    );
    list.items.push(...page.items);
    cursor = page.next;
    more.hidden = !cursor;
    draw(list.items);
  }
  const more = el("button", { onclick: action(alert, load) }, "Show more");
  await load();
  return Object.assign(list, { more: [more, alert] });
}
