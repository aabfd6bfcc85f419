// Requests to the server, and what this tab remembers across a reload: never a record's value.
import { tell } from "./dom.js";

export const recall = (name, otherwise = null) => JSON.parse(sessionStorage.getItem(name)) ?? otherwise;
export const remember = (name, what) => sessionStorage.setItem(name, JSON.stringify(what));

if (!recall("reviewer")) remember("reviewer", crypto.getRandomValues(new Uint32Array(3)).join("-"));

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function ask(action, body = {}) {
  const headers = { "Content-Type": "application/json" };
  // A header holds bytes, and the server compares the token as UTF-8.
  const token = String.fromCharCode(...new TextEncoder().encode(recall("token", "")));
  if (token) headers.Authorization = `Bearer ${token}`;
  const visit = { reviewer: recall("reviewer"), stream_id: recall("stream", ""), ...body };
  let response, answer;
  try {
    response = await fetch(`v1/review/${action}`, { method: "POST", headers, body: JSON.stringify(visit) });
    answer = await response.json();
  } catch {
    throw new Refusal("the server does not answer. Is `linkstream review` still running?", 0);
  }
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}

let isBusy = false;

// Runs what the reviewer asked for, one thing at a time: a key that is pressed before the next
// pair is on the screen is no answer to it. A refusal is shown after `failure`.
export async function act(failure, action) {
  if (isBusy) return;
  isBusy = true;
  document.body.setAttribute("aria-busy", "true");
  try {
    await action();
    tell("#error", null);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    tell("#error", `${failure}: ${error.message}`);
    scrollTo(0, 0);
  } finally {
    isBusy = false;
    document.body.removeAttribute("aria-busy");
  }
}

// What can be undone in one mode, newest last.
export function history(mode) {
  const name = `history of ${mode}`;
  return {
    all: () => recall(name, []),
    push: (step) => remember(name, [...recall(name, []), step]),
    pop: () => remember(name, recall(name, []).slice(0, -1)),
    clear: () => remember(name, []),
  };
}
