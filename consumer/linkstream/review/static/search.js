// Finding a record, and splitting or merging its entity.
import { $, button, count, element, recordTable, tell, value } from "./dom.js";
import { act, ask, history } from "./server.js";

const steps = history("search");
let search = null; // { text, next, serials }
let opened = null; // { serial, entity }
let pinned = null; // the entity that is to be merged with another
let awaited = null; // an object, while a change is saved but not yet applied

export function openSearch(serial) {
  $("#mended").hidden = !steps.all().length;
  if (serial) open(Number(serial));
  else $("#words").focus();
}

export const awaitedChange = () => awaited;

// Called when the server has applied all that was saved before `change` was read.
export async function noteApplied(change) {
  if (!change || change !== awaited) return;
  const entity = opened && (await ask("entity", { serial: opened.serial }).catch(() => null));
  if (change !== awaited) return;
  awaited = null;
  $("#mend").textContent = `${change.text} Applied.`;
  if (entity && entity.serials.includes(opened.serial)) opened.entity = entity;
  drawEntities($("#entity").contains(document.activeElement));
}

async function readOn(own) {
  $("#more").hidden = true;
  const before = own.serials.size;
  do {
    const part = await ask("search", { text: own.text, start: own.next }).catch((error) => {
      tell("#searched", `The search failed: ${error.message}`);
    });
    if (!part || search !== own) return;
    own.next = part.next;
    $("#found").append(...part.records.filter((one) => !own.serials.has(one.serial)).map(hit));
    for (const one of part.records) own.serials.add(one.serial);
    const read = own.next === null ? "" : ` in the first ${Math.floor(100 * part.share_read)}% of the stream`;
    tell("#searched", `${count(own.serials.size, "record")} found${read}.`);
  } while (own.next !== null && own.serials.size < before + 20);
  $("#more").hidden = own.next === null;
}

function hit(record) {
  const values = [...record.values, ...record.others.map(([, text]) => text)].filter(Boolean);
  const label = [
    element("small", {}, value(record.name)),
    ...values.flatMap((text, at) => [at && " · ", value(text)]),
  ];
  return element("li", {}, button(label, () => open(record.serial)));
}

function open(serial) {
  act("The entity cannot be shown", async () => {
    opened = { serial, entity: await ask("entity", { serial }) };
    drawEntities(true);
  });
}

function drawEntities(takesFocus) {
  const entity = opened?.entity;
  const isOther = entity && entity.entity !== pinned?.entity;
  $("#pinned").replaceChildren(...(pinned ? [mergingCard(isOther && entity)] : []));
  $("#entity").replaceChildren(...(entity && !pinned ? [entityCard(entity)] : []));
  if (takesFocus) ($("#pinned h2") ?? $("#entity h2"))?.focus();
}

function summary(entity) {
  const size = entity.serials.length, shown = entity.records.length;
  return `Entity ${entity.entity}: ${count(size, "record")}${shown < size ? `, of which ${shown} are shown` : ""}`;
}

function entityCard(entity) {
  const ticked = new Set(), maySplit = entity.serials.length > 1;
  const tick = ({ serial, name }) => element("label", {},
    element("input", { type: "checkbox", onchange: () => ticked.delete(serial) || ticked.add(serial) }),
    value(name));
  const split = () => mend(`Split ${count(ticked.size, "record")} off entity ${entity.entity}.`, "split", {
    leaving: [...ticked],
    staying: entity.serials.filter((serial) => !ticked.has(serial)),
  });
  const pin = () => {
    pinned = entity;
    drawEntities(false);
    $("#words").select();
    $("#words").focus();
  };
  const decision = ({ text, serials }) => element("li", {}, text,
    button("Clear", () => mend("Cleared a decision.", "decide", { rows: [[...serials, "clear"]] })));
  return element("div", { className: "card" },
    element("h2", { tabIndex: -1 }, summary(entity)),
    recordTable(entity.columns, [entity], maySplit ? tick : undefined),
    element("div", { className: "controls" },
      maySplit && button("Split off the ticked records", split),
      button("Merge with another entity…", pin)),
    entity.decisions.length && [
      element("h2", {}, "Decisions about its records"),
      element("ul", { className: "decisions" }, entity.decisions.map(decision)),
    ]);
}

function mergingCard(other) {
  const both = other ? [pinned, other] : [pinned];
  const merge = () => mend(`Merged entities ${pinned.entity} and ${other.entity}.`, "merge", {
    serials: both.flatMap((entity) => entity.serials),
  });
  const cancel = () => {
    pinned = null;
    drawEntities(true);
  };
  return element("div", { className: "card" },
    element("h2", { tabIndex: -1 }, "Merge two entities"),
    recordTable(pinned.columns, both.map((entity) => ({ title: summary(entity), records: entity.records }))),
    element("div", { className: "controls" },
      other ? button("Merge these two", merge, "primary") : "Now search for the other entity, and open one of its records.",
      button("Cancel", cancel)));
}

function mend(text, action, body) {
  act("Not saved", async () => {
    steps.push((await ask(action, body)).undo);
    showSaved(text);
  });
}

export function undoMend() {
  const rows = steps.all().at(-1);
  if (!rows) return;
  act("That was not undone", async () => {
    await ask("decide", { rows }).catch((error) => {
      if (error.status === 422) steps.pop(); // it never can be
      throw error;
    });
    steps.pop();
    showSaved("Undone.");
  });
}

function showSaved(text) {
  awaited = { text };
  pinned = null;
  $("#mended").hidden = false;
  $("#unmend").hidden = !steps.all().length;
  $("#mend").textContent = `${text} Saved, and being applied…`;
  drawEntities(true);
  dispatchEvent(new Event("saved"));
}

$("#query").onsubmit = (event) => {
  event.preventDefault();
  const text = $("#words").value.trim();
  if (!text) return;
  search = { text, next: 0, serials: new Set() };
  opened = null;
  drawEntities(false);
  $("#found").replaceChildren();
  tell("#searched", "Searching…");
  readOn(search);
};
$("#more").onclick = () => readOn(search);
$("#unmend").onclick = undoMend;
$("#mend").textContent = "Your last change here is saved.";
