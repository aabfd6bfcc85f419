// The run of pairs, in a review or an audit: answers, undo, and fetching the next.
import { drawCard } from "./card.js";
import { $, count, element } from "./dom.js";
import { act, ask, history, recall, remember } from "./server.js";

const RETRY_MS = 100;
const GRACE_MS = 600; // after a pair is changed under the reviewer, in which a key is not taken
const NONE_LEFT = {
  review: "No pair is left to ask about: the rest are answered, with another reviewer, or ruled out by the config. " +
    "To measure the result, start an audit. To check one record, use Search.",
  audit: "No pair of this audit is left for you. Finish to see the result.",
};

let run = null; // { mode, whenExhausted, card, deafUntil }

export function openPairs(mode, whenExhausted = null) {
  run = { mode, whenExhausted, card: null, deafUntil: 0 };
  $("#finish").hidden = mode !== "audit";
  $("#last").textContent = "";
  draw({ card: null });
  $("#question").focus();
  fetchPair(run);
}

export function closePairs() {
  run = null;
  $("#pair").replaceChildren();
}

export const pairMode = () => run?.mode ?? null;
export const shownKey = () => run?.card?.key ?? null;

// The server may have restarted, or a record may have changed, since `shown` was dealt.
export function checkHeld(shown, held) {
  if (run && shown === shownKey() && (held !== shown || !shown)) fetchPair(run);
}

async function fetchPair(asker) {
  const before = asker.card;
  const preferred = recall(`pair of ${asker.mode}`);
  const dealt = await ask("next", { mode: asker.mode, preferred }).catch(() => null);
  if (!dealt || run !== asker || run.card !== before) return; // the status says what is wrong
  if (before && before.key !== dealt.card?.key) {
    run.deafUntil = performance.now() + GRACE_MS;
    $("#last").textContent = "That pair has changed or gone to another reviewer.";
  }
  show(dealt);
}

function show(dealt) {
  draw(dealt);
  if (dealt.card) return remember(`pair of ${run.mode}`, dealt.card.key);
  if (dealt.is_exhausted) return run.whenExhausted?.();
  const asker = run;
  clearTimeout(asker.retry);
  asker.retry = setTimeout(() => run === asker && !run.card && fetchPair(asker), RETRY_MS);
}

function draw({ card, is_exhausted, audit }) {
  const answered = history(run.mode).all().length;
  const waiting = is_exhausted ? NONE_LEFT[run.mode] : "Choosing pairs…";
  if (card) scrollTo(0, 0);
  run.card = card;
  $("#pair").replaceChildren(...(card ? drawCard(card) : [element("p", { className: "card" }, waiting)]));
  $("#pair").dataset.key = card?.key ?? "";
  $("#progress").textContent = run.mode === "audit"
    ? audit && `Blind audit: ${audit.answered} of ${audit.pairs} answered`
    : [card?.reason, answered && `${count(answered, "answer")} so far.`].filter(Boolean).join(" ");
  for (const one of document.querySelectorAll("[data-reply]")) one.disabled = !card;
  $("#undo").disabled = !answered;
}

export function answer(reply) {
  if (!run?.card || performance.now() < run.deafUntil) return;
  const asker = run, { mode, card } = run;
  act("Your answer was not saved", async () => {
    const dealt = await ask("answer", { mode, key: card.key, reply });
    history(mode).push({ key: card.key, reply });
    if (run !== asker) return;
    $("#last").textContent = `Saved as ${reply}: ${card.names.join(" and ")}`;
    show(dealt);
  });
}

export function undo() {
  const asker = run, last = run && history(run.mode).all().at(-1);
  if (!last) return;
  act("That answer was not taken back", async () => {
    const dealt = await ask("undo", { mode: asker.mode, ...last }).catch((error) => {
      if (error.status === 422) history(asker.mode).pop(); // it never can be
      throw error;
    });
    history(asker.mode).pop();
    if (run !== asker) return;
    $("#last").textContent = `Took back “${last.reply}”. Answer again.`;
    show(dealt);
  });
}

for (const one of document.querySelectorAll("[data-reply]")) {
  // The second click of a double click, or a held Enter, would answer a pair unseen.
  one.onclick = (event) => event.detail < 2 && answer(one.dataset.reply);
  one.onkeydown = (event) => event.repeat && event.key === "Enter" ? event.preventDefault() : undefined;
}
$("#undo").onclick = undo;
