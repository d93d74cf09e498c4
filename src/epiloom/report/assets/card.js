// The frame around a figure, and its downloads. Users' text enters the page only as text nodes.

const DATA = JSON.parse(document.getElementById("data").textContent);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function picker(label, names, onPick) {
  const select = element("select", { onchange: () => onPick(select.selectedIndex) });
  for (const name of names) select.add(new Option(name));
  return element("label", {}, label, select);
}

function readable(value) {
  if (value === null) return "no data";
  return value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run such text as a formula.
  const text = /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function fileName(title) {
  return title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80) || "figure";
}

function dataButton(title, rows) {
  const save = () => {
    const text = rows().map((row) => row.map(csvCell).join(",") + "\n").join("");
    // Without the byte-order mark, Excel misreads accents.
    const file = new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
    element("a", { href: URL.createObjectURL(file), download: `${fileName(title)}.csv` }).click();
  };
  return element("button", { className: "download", title: "Download these data as CSV", onclick: save }, "Data (CSV)");
}

// Each kind of figure has draw(body, figure), which may give a promise, and rows(figure) for its download.
const KINDS = {};

function showFigure(card, figure, { control = "", name = figure.title } = {}) {
  for (const plot of card.querySelectorAll(".plot")) Plotly.purge(plot);
  const kind = KINDS[figure.type];
  const body = element("div", { role: "group", ariaLabel: figure.title });
  const buttons = element("span", {}, dataButton(name, () => kind.rows(figure)));
  if (kind.save) {
    const save = () => kind.save(figure, fileName(name));
    buttons.append(element("button", { title: "Download this figure as PNG", onclick: save }, "Image"));
  }
  const header = element("header", {}, element("h4", {}, figure.title), control);
  card.replaceChildren(header, body, element("footer", {}, element("p", {}, figure.caption ?? ""), buttons));
  return kind.draw(body, figure);
}

function showChoice(card, choice) {
  const labels = choice.options.map(([label]) => label);
  const show = (position) => {
    const [label, figure] = choice.options[position];
    return showFigure(card, figure, { control, name: figure.title.includes(label) ? figure.title : `${figure.title} ${label}` });
  };
  // A country that is picked in one figure is picked in the whole section.
  const section = card.closest("section");
  const control = picker(choice.label, labels, (position) => {
    section.dispatchEvent(new CustomEvent("pick", { detail: [choice.label, labels[position]] }));
    control.lastChild.focus();
  });
  control.hidden = labels.length === 1 && choice.options[0][1].title.includes(labels[0]);
  section.addEventListener("pick", ({ detail: [what, label] }) => {
    if (what === choice.label && labels.includes(label)) show((control.lastChild.selectedIndex = labels.indexOf(label)));
  });
  return show(0);
}
