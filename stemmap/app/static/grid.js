// The grid is one stop for the Tab key, and the arrow keys move within it.

import { all, byId } from "./page.js";

const MOVES = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-15, 0],
  PageDown: [15, 0],
  Home: [0, -Infinity],
  End: [0, Infinity],
};

const within = (items, place) => items[Math.max(0, Math.min(items.length - 1, place))];
const cellOf = (event) => event.target.closest("#grid tbody :is(td, th)");

function focusCell(cell) {
  all("#grid tbody [tabindex='0']").forEach((other) => (other.tabIndex = -1));
  cell.tabIndex = 0;
  cell.focus();
}

export function showCell(row, letter) {
  const line = document.querySelector(`#grid [data-row="${Number(row)}"]`);
  if (!line) return false;
  const cell = [...line.cells].find((own) => own.dataset.letter === letter) ?? line.cells[0];
  focusCell(cell);
  cell.scrollIntoView({ block: "center", inline: "nearest" });
  return true;
}

export function keepGridFocus() {
  if (document.activeElement.matches("#grid tbody :is(td, th)")) focusCell(document.activeElement);
}

export function listenToGrid(change) {
  const editor = byId("editor");
  const text = byId("editor-text");
  let edited;

  function activate(cell) {
    focusCell(cell);
    const row = Number(cell.parentElement.dataset.row);
    const { letter } = cell.dataset;
    if (!letter) return change({ do: "row", row }, cell);
    edited = { row, letter, cell, was: cell.querySelector("span, ins").textContent };
    byId("editor-title").textContent = `Cell ${letter}${row}`;
    byId("editor-problem").textContent = cell.title;
    text.value = edited.was;
    editor.showModal();
    text.select();
  }

  editor.addEventListener("submit", () => {
    const { row, letter, cell, was } = edited;
    editor.close();
    if (text.value !== was) change({ do: "cell", row, letter, value: text.value }, cell);
  });
  byId("editor-cancel").addEventListener("click", () => editor.close());
  document.addEventListener("click", (event) => cellOf(event) && activate(cellOf(event)));
  document.addEventListener("keydown", (event) => {
    const cell = cellOf(event);
    if (!cell || event.altKey) return;
    if (event.key in MOVES) {
      const [down, right] = MOVES[event.key];
      const line = cell.parentElement;
      const next = within(line.parentElement.rows, line.sectionRowIndex + down);
      focusCell(within(next.cells, cell.cellIndex + right));
    } else if (["Enter", " ", "F2"].includes(event.key)) {
      activate(cell);
    } else {
      return;
    }
    event.preventDefault();
  });
}
