// Calls to the server. Every failure becomes an error that has `mistakes`.
export const ROOT = "/api/v1";

function failure(mistakes, status) {
  return Object.assign(new Error(mistakes[0].message), { mistakes, status });
}

export function complaint(message, fix) {
  return failure([{ message, fix }]);
}

export async function call(method, path, body, headers = {}) {
  if (body && !(body instanceof Blob)) {
    body = JSON.stringify(body);
    headers = { ...headers, "Content-Type": "application/json" };
  }
  const answer = await fetch(ROOT + path, { method, body, headers }).catch(() => {
    throw complaint(
      "the server does not answer",
      "Check that it is running. Accepted runs are safe.",
    );
  });
  if (answer.ok) return answer;
  const told = await answer.json().catch(() => ({}));
  const unknown = { message: `the server failed (${answer.status})`, fix: "See its log." };
  throw failure(told.mistakes ?? [unknown], answer.status);
}

export const get = async (path) => (await call("GET", path)).json();
export const post = async (path, body, headers) => (await call("POST", path, body, headers)).json();

export async function upload(file) {
  const most = (await get("/about")).limits.upload_bytes;
  if (file.size > most) {
    throw complaint(`${file.name} is over ${most / 1e6} MB`, "Check that it is the right file.");
  }
  return post(`/uploads?name=${encodeURIComponent(file.name)}`, file);
}

// Calls `step` until it returns false, and goes on through a restart of the server.
export async function poll(signal, milliseconds, step, onError = () => {}) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    if (signal.aborted) return;
    try {
      if (!(await step())) return;
    } catch (error) {
      onError(error);
      if (error.status < 500) return;
    }
  }
}

// Runs `work` one call at a time. Calls made meanwhile become one more, with the newest input.
export function coalesced(work) {
  let running = null;
  let again = false;
  return () => {
    again = true;
    running ??= (async () => {
      try {
        while (again) {
          again = false;
          await work();
        }
      } finally {
        running = null;
      }
    })();
    return running;
  };
}
