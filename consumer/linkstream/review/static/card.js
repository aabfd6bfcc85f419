// Draws one pair. A blind one has no evidence, verdict or entities.
import { blank, count, element, recordTable, value } from "./dom.js";

export function drawCard(card) {
  const isBlind = !card.verdict;
  const headings = [
    element("th", {}, "Field"),
    ...card.names.map((name) => element("th", { scope: "col" }, value(name))),
    !isBlind && element("th", { scope: "col", className: "evidence" }, "Evidence"),
  ];
  const others = element("tr", { className: "part" },
    element("th", { colSpan: isBlind ? 3 : 4 }, "Other columns"));
  const row = (column) => element("tr", {},
    element("th", { scope: "row" }, column.name),
    column.values.map((runs) => element("td", {}, marked(runs))),
    !isBlind && evidence(column));
  const table = element("table", { className: isBlind ? "pair blind" : "pair" },
    element("thead", {}, element("tr", {}, headings)),
    element("tbody", {}, card.fields.map(row), card.others.length && others, card.others.map(row)));
  if (isBlind) return [element("div", { className: "card" }, table)];
  const verdict = element("p", { className: "verdict" }, [card.verdict, ...card.remarks].join(" "));
  const columns = card.fields.map((field) => field.name);
  return [
    element("div", { className: "card" }, table, verdict),
    element("div", { className: "card" }, recordTable(columns, card.entities.map(restOf))),
  ];
}

function marked(runs) {
  if (!runs.length) return blank();
  return element("bdi", {}, runs.map(([text, differs]) => (differs ? element("mark", {}, text) : text)));
}

function evidence({ finding, side, weight }) {
  return element("td", { className: weight ? "evidence" : "evidence soft" }, finding, weight && ": ",
    weight && element("span", { className: side ? `for-${side}` : "soft" }, weight));
}

function restOf({ entity, serial, of, records, more }) {
  const link = element("a", { href: `#search/${serial}` }, `entity ${entity}`);
  const others = records.length + more;
  const title = [
    ...(of ? [value(of), " is "] : ["Both are "]),
    ...(others ? ["in ", link, `, with ${count(others, "other record")}`] : ["alone in ", link]),
    more && `. Here are ${records.length}`,
  ];
  return { title, records };
}
