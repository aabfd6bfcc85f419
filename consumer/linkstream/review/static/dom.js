// Builds the page's elements. A string always becomes a text node, so no value can be markup.

export const $ = (selector) => document.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter(Boolean));
  return made;
}

export const button = (label, onclick, className = "") =>
  element("button", { type: "button", onclick, className }, label);

export const count = (number, singular, plural = `${singular}s`) =>
  `${number.toLocaleString("en")} ${number === 1 ? singular : plural}`;

// `bdi` keeps right-to-left text from reordering what is around it.
export const value = (text) => (text ? element("bdi", {}, text) : blank());

export const blank = () => element("span", { className: "blank", title: "missing" }, "–");

export function tell(selector, text) {
  const place = $(selector);
  if (place.textContent !== (text ?? "")) place.textContent = text;
  place.hidden = !text;
}

// Records, one to a row, in groups that may each have a `title`. `label` makes a row's first cell.
export function recordTable(columns, groups, label = (record) => value(record.name)) {
  const records = groups.flatMap((group) => group.records);
  const others = [...new Set(records.flatMap((record) => record.others.map(([name]) => name)))];
  const names = ["Record", ...columns, ...others].map((name) => element("th", { scope: "col" }, name));
  const row = (record) => {
    const own = new Map(record.others);
    const values = [...record.values, ...others.map((name) => own.get(name))];
    return element("tr", {}, element("th", { scope: "row" }, label(record)),
      values.map((text) => element("td", {}, value(text))));
  };
  const body = ({ title, records }) => element("tbody", {},
    title && element("tr", { className: "part" }, element("th", { colSpan: names.length }, title)),
    records.map(row));
  return element("div", { className: "scrolls" }, element("table", { className: "records" },
    records.length && element("thead", {}, element("tr", {}, names)), groups.map(body)));
}
