// Unsaved edits, kept in the browser so that a reload loses nothing.
const inMemory = new Map(); // for a browser that refuses storage

export function keepDraft(key, draft) {
  inMemory.set(key, draft);
  try {
    if (draft) localStorage.setItem(`draft ${key}`, JSON.stringify(draft));
    else localStorage.removeItem(`draft ${key}`);
  } catch {}
}

export function keptDraft(key) {
  try {
    return inMemory.get(key) ?? JSON.parse(localStorage.getItem(`draft ${key}`));
  } catch {
    return null;
  }
}

export function openAsNew(text) {
  if (keptDraft("new") && !confirm("Replace the new study that you have not saved?")) return;
  keepDraft("new", { text, files: {} });
  location.hash = "/studies/new";
}
