// The modes, the keys, the token, and the status that is asked for every two seconds.
import { drawResult, drawStart, whenStarted } from "./audit.js";
import { $, button, count, element, tell } from "./dom.js";
import { answer, checkHeld, closePairs, openPairs, pairMode, shownKey, undo } from "./pairs.js";
import { awaitedChange, noteApplied, openSearch, undoMend } from "./search.js";
import { act, ask, history, recall, remember } from "./server.js";

const MODES = ["review", "search", "audit"];
const POLL_MS = 2000, EAGER_POLL_MS = 250;
let status = null, timer = null, shownRefusals = "";

function reveal(id) {
  closePairs();
  for (const part of document.querySelectorAll("main > section, #login")) part.hidden = part.id !== id;
}

function route() {
  if (!status) return;
  const [wanted, serial] = location.hash.slice(1).split("/");
  const mode = MODES.includes(wanted) ? wanted : "review";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${mode}` ? "page" : null;
  tell("#error", null);
  if (mode === "review") {
    reveal("pairs");
    openPairs("review");
  } else if (mode === "search") {
    reveal("finding");
    openSearch(serial);
  } else if (status.audit) {
    auditPairs(auditResult);
  } else {
    reveal("auditing");
    drawStart();
  }
}

function auditPairs(whenExhausted) {
  reveal("pairs");
  openPairs("audit", whenExhausted);
}

async function auditResult() {
  reveal("auditing");
  // Going back must not bounce here again, or the last answer could not be undone.
  await drawResult(() => auditPairs(null)).catch((error) => tell("#error", `There is no result: ${error.message}`));
}

async function poll() {
  clearTimeout(timer);
  const shown = shownKey(), mode = pairMode(), change = awaitedChange(), isFirst = !status;
  try {
    status = await ask("status", { mode });
  } catch (error) {
    if (error.status === 401) return askForToken();
    tell("#trouble", `No connection: ${error.message} Your earlier answers are safe.`);
    $("#saved").textContent = "";
    return pollAgain();
  }
  if (status.stream_id !== recall("stream")) {
    // Serials in what this tab remembers would name another stream's records.
    for (const one of MODES) history(one).clear();
    remember("stream", status.stream_id);
    if (!isFirst) return location.reload();
  }
  drawStatus();
  if (isFirst) route();
  else if (mode === pairMode()) checkHeld(shown, status.held);
  if (!status.waiting) await noteApplied(change);
  pollAgain();
}

function pollAgain() {
  clearTimeout(timer);
  timer = setTimeout(poll, awaitedChange() ? EAGER_POLL_MS : POLL_MS);
}

function drawStatus() {
  $("#stream").textContent = status.stream;
  $("#saved").textContent = status.waiting
    ? `${count(status.waiting, "answer")} saved, being applied`
    : `Version ${status.version}`;
  tell("#trouble", status.trouble && `Answers cannot be applied just now: ${status.trouble}`);
  if (shownRefusals === JSON.stringify(status.refusals)) return;
  shownRefusals = JSON.stringify(status.refusals);
  $("#refusals").replaceChildren(...status.refusals.map(([name, cause]) =>
    element("p", { className: "alert" }, `An answer was refused: ${cause}.`,
      button("Dismiss", () => act("It was not dismissed", () => ask("dismiss", { name }).then(poll))))));
}

function askForToken() {
  status = null;
  reveal("login");
  tell("#error", recall("token") && "That is not the server's token.");
  $("#token").focus();
}

function pressed(event) {
  const isTyping = event.target.matches("input:not([type=checkbox])");
  if (isTyping && event.key === "Escape") return event.target.blur();
  // On a keyboard with no Latin letters, a key counts by its place.
  const key = (/^[\x20-\x7e]+$/.test(event.key) ? event.key : event.code.replace("Key", "")).toLowerCase();
  const isChord = event.altKey || ((event.ctrlKey || event.metaKey) && (key !== "z" || event.shiftKey));
  if (isTyping || isChord || event.repeat || !status) return;
  const go = (mode) => () => (location.hash === `#${mode}` ? route() : (location.hash = mode));
  const action = {
    s: () => answer("same"),
    d: () => answer("different"),
    u: () => answer("unsure"),
    z: $("#finding").hidden ? undo : undoMend,
    1: go("review"),
    2: go("search"),
    "/": go("search"),
    3: go("audit"),
  }[key];
  if (!action) return;
  event.preventDefault();
  action();
}

$("#login").onsubmit = (event) => {
  event.preventDefault();
  remember("token", $("#token").value.trim());
  $("#token").value = "";
  poll();
};
$("#finish").onclick = auditResult;
whenStarted(() => {
  auditPairs(auditResult);
  poll();
});
addEventListener("keydown", pressed);
addEventListener("hashchange", route);
addEventListener("saved", poll);
poll();
