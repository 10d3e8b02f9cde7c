"use strict";
// Names reach the page through textContent only, so that they stay text.

const collator = new Intl.Collator(undefined, { numeric: true });
const panels = new WeakMap();

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function dataRows(table) {
  return [...table.tBodies[0].rows].filter((row) => "place" in row.dataset);
}

function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const cell = (row) => row.cells[heading.cellIndex];
  const rows = dataRows(table);
  const numeric = rows.some((row) => "value" in cell(row).dataset);
  rows.sort((a, b) => {
    if (!numeric) return sign * collator.compare(cell(a).textContent, cell(b).textContent);
    const [x, y] = [a, b].map((row) => parseFloat(cell(row).dataset.value));
    // Cells without a number come last in both directions.
    return isNaN(x) || isNaN(y) ? isNaN(x) - isNaN(y) : sign * (x - y);
  });
  for (const row of rows) table.tBodies[0].append(row, ...(panels.has(row) ? [panels.get(row)] : []));
}

function search(table, typed, count) {
  const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const wanted = folded(typed.trim());
  const rows = dataRows(table);
  for (const row of rows) {
    const names = [row.firstElementChild, row.lastElementChild];
    row.hidden = !names.some((cell) => folded(cell.textContent).includes(wanted));
    if (panels.has(row)) panels.get(row).hidden = row.hidden;
  }
  count.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} species`;
}

function speciesMap(data, species) {
  const [side, margin] = [900, 8];
  const scale = (side / Math.max(...data.size)) * data.step;
  const canvas = element("canvas", "");
  [canvas.width, canvas.height] = data.size.map((m) => (m / data.step) * scale + 2 * margin);
  const place = (x, y) => [margin + x * scale, canvas.height - margin - y * scale];
  const pen = canvas.getContext("2d");
  for (const ring of data.rings) {
    ring.forEach(([x, y], i) => pen[i ? "lineTo" : "moveTo"](...place(x, y)));
  }
  Object.assign(pen, { fillStyle: "white", strokeStyle: "#1d2521", lineWidth: 2 });
  pen.fill("evenodd");
  pen.stroke();
  const bytes = new DataView(Uint8Array.from(atob(species.trees), (c) => c.charCodeAt(0)).buffer);
  const radius = Math.min(6, Math.max(1, 110 / Math.sqrt(bytes.byteLength / 4)));
  pen.fillStyle = "#3d7a57";
  for (let at = 0; at < bytes.byteLength; at += 4) {
    pen.beginPath();
    pen.arc(...place(bytes.getUint16(at, true), bytes.getUint16(at + 2, true)), radius, 0, 2 * Math.PI);
    pen.fill();
  }
  const size = data.size.map((m) => Math.round(m).toLocaleString("en")).join(" × ");
  return element("div", "", canvas, element("p", "note", `${size} m`));
}

function percent(thousandths, digits, signDisplay = "auto") {
  if (thousandths === null) return "–";
  const options = { style: "percent", minimumFractionDigits: digits, signDisplay };
  return (thousandths / 1000).toLocaleString("en", options).replace("-", "−");
}

function errorTable(data, species, design) {
  const rows = species.errors.filter((row) => row[0] === design);
  const errors = rows.map((row) => row[4]).filter((value) => value !== null).sort((a, b) => a - b);
  // One wild error must not shrink the other bars to nothing.
  const longest = Math.min(errors.at(-1), 3 * errors[errors.length >> 1]) || 1;
  const headings = ["Estimator", "", "Error", "Bias", "Coverage", "Failed"];
  const head = element("tr", "", ...headings.map((text, i) => element("th", i ? "number" : "", text)));
  const body = rows.map(([, which, flagged, untrusted, rrmse, rbias, coverage, failed]) => {
    const { name, colour, isReference } = data.estimators[which];
    const bar = element("div", rrmse > longest ? "bar beyond" : "bar");
    const width = `${100 * Math.min(rrmse / longest, 1)}%`;
    Object.assign(bar.style, { background: colour, width, opacity: flagged || untrusted ? 0.3 : 1 });
    return element(
      "tr",
      "",
      element("td", "", untrusted && !isReference ? `${name} †` : name),
      element("td", "track", bar),
      element("td", "number", percent(rrmse, 1)),
      element("td", "number", percent(rbias, 1, "exceptZero")),
      element("td", "number", percent(coverage, 0)),
      element("td", flagged ? "number alert" : "number", percent(failed, 1)),
    );
  });
  return element("table", "", element("thead", "", head), element("tbody", "", ...body));
}

function speciesPanel(data, species, columns) {
  const design = element("select", "", ...data.designs.map((label, i) => new Option(label, i)));
  design.setAttribute("aria-label", "Design");
  const errors = element("div", "scroll");
  const show = () => errors.replaceChildren(errorTable(data, species, Number(design.value)));
  design.addEventListener("change", show);
  show();
  const panel = element("div", "panel", speciesMap(data, species), element("div", "", design, errors));
  return element("tr", "panel-row", Object.assign(element("td", "", panel), { colSpan: columns }));
}

function togglePanel(row, data) {
  if (panels.has(row)) {
    panels.get(row).remove();
    panels.delete(row);
  } else {
    panels.set(row, speciesPanel(data, data.species[row.dataset.place], row.cells.length));
    row.after(panels.get(row));
  }
  row.querySelector("button").setAttribute("aria-expanded", panels.has(row));
}

for (const table of document.querySelectorAll("table.sortable")) {
  for (const heading of table.tHead.rows[0].cells) {
    heading.addEventListener("click", () => sortBy(table, heading));
  }
}

for (const section of document.querySelectorAll(".species-section")) {
  const [table, input, count] = ["table", "input", "output"].map((tag) => section.querySelector(tag));
  const data = JSON.parse(section.querySelector("script").textContent);
  input.addEventListener("input", () => search(table, input.value, count));
  search(table, input.value, count);
  for (const row of dataRows(table)) row.addEventListener("click", () => togglePanel(row, data));
}

for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", () => {
    document.getElementById(link.hash.slice(1)).closest("details")?.setAttribute("open", "");
  });
}
