// Starting an audit, and its result. The pairs between are those of pairs.js.
import { $, button, count, element } from "./dom.js";
import { act, ask, history } from "./server.js";

const WIDE = 0.25;
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`.replace(/`(.*?)`/g, "“$1”");

export function drawStart() {
  $("#figures").replaceChildren();
  $("#replaces").hidden = true;
  $("#size").focus();
}

export async function drawResult(goBack) {
  const audit = await ask("audit_result");
  const kept = element("span", { className: "soft", role: "status" });
  const keep = () => act("The answers were not kept", async () => {
    const { kept: number, refused } = await ask("keep_audit");
    kept.textContent = `${count(number, "new decision")} saved.` +
      (refused ? ` ${count(refused, "answer")} left out, for contradicting other decisions or the config's rules.` : "");
  });
  // A warning may name one pair whose answer weighs heavily.
  const number = element("input", { id: "again", type: "number", min: 1, max: audit.pairs, required: true });
  const askAgain = (event) => {
    event.preventDefault();
    act("That pair cannot be shown", async () => {
      await ask("undo", { mode: "audit", key: `${audit.draw}:${number.valueAsNumber - 1}`, reply: "unsure" });
      goBack();
    });
  };
  const title = element("h1", { tabIndex: -1 }, `Audit of version ${audit.version}`);
  $("#figures").replaceChildren(element("div", { className: "card" },
    title,
    element("p", { className: "soft" }, `${audit.answered} of ${count(audit.pairs, "pair")} answered, ${audit.unsure} unsure.`),
    element("div", { className: "figures" },
      figure("Precision", audit.precision, "How many of the linked pairs are truly the same"),
      figure("Recall", audit.recall, "How many of the true pairs are linked")),
    audit.warnings.map((text) => element("p", { className: "alert" }, sentence(text))),
    element("h2", {}, "What it cannot see"),
    element("ul", {}, audit.limits.map((text) => element("li", {}, sentence(text)))),
    element("div", { className: "controls" },
      button("Back to the pairs", goBack), button("Keep the answers as decisions", keep), kept),
    element("form", { className: "controls", onsubmit: askAgain },
      element("label", {}, "Pair ", number), element("button", {}, "Answer it again"))));
  $("#replaces").hidden = false;
  title.focus();
}

function figure(name, { estimate, low, high }, meaning) {
  return element("div", { id: name.toLowerCase() },
    element("h2", {}, name),
    element("div", { className: "soft" }, meaning),
    element("strong", {}, high - low > WIDE || estimate === null ? "Too few answers" : percent(estimate)),
    element("div", {}, `95% interval: ${percent(low)} to ${percent(high)}`),
    high - low > WIDE && estimate !== null && element("div", { className: "soft" }, `The best guess so far is ${percent(estimate)}.`));
}

export function whenStarted(begin) {
  $("#start").onsubmit = (event) => {
    event.preventDefault();
    act("The audit was not started", async () => {
      $("#drawing").textContent = "Drawing the sample…";
      await ask("start_audit", { size: $("#size").valueAsNumber }).finally(() => ($("#drawing").textContent = ""));
      history("audit").clear();
      begin();
    });
  };
}
