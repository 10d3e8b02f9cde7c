"use strict";

// Word and Excel know nothing of this page's style, so a copied table carries its own.
function forPasting(table) {
  const copy = table.cloneNode(true);
  copy.setAttribute("style", "border-collapse:collapse");
  for (const row of copy.rows) {
    for (const cell of row.cells) {
      const isFigure = cell.classList.contains("number");
      const style = [`text-align:${isFigure ? "right" : "left"}`, "padding:1pt 5pt"];
      // Excel would run a name such as =A1, and turn 3-4 into a date.
      if (!isFigure || row.rowIndex === 0) style.push('mso-number-format:"\\@"');
      if (row.rowIndex === 0) style.push("border-top:1pt solid black");
      if ([0, copy.rows.length - 1].includes(row.rowIndex)) style.push("border-bottom:1pt solid black");
      cell.setAttribute("style", style.join(";"));
    }
  }
  return copy.outerHTML;
}

function asText(table) {
  const text = (cell) => cell.textContent.replace(/\s+/g, " ").replace(/^[=+\-@]/, "'$&");
  return [...table.rows].map((row) => [...row.cells].map(text).join("\t")).join("\n");
}

for (const button of document.querySelectorAll("button.copy")) {
  const [table, note] = ["table", ".note"].map((part) => button.parentElement.querySelector(part));
  const label = button.textContent;
  const fill = (event) => {
    event.clipboardData.setData("text/html", forPasting(table) + (note?.outerHTML ?? ""));
    event.clipboardData.setData("text/plain", asText(table));
    event.preventDefault();
  };
  button.hidden = false;
  button.addEventListener("click", () => {
    document.addEventListener("copy", fill);
    const isCopied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    button.textContent = isCopied ? "Copied: paste it into Word or Excel" : "Select the table to copy it";
    setTimeout(() => (button.textContent = label), 4000);
  });
}
