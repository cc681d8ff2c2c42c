"use strict";

const collator = new Intl.Collator("en", { numeric: true });

// Empty cells come last in either direction.
function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const cells = Array.from(body.rows, (row) => row.cells[heading.cellIndex]);
  const order = (a, b) =>
    a.dataset.n && b.dataset.n ? a.dataset.n - b.dataset.n : collator.compare(a.textContent, b.textContent);
  cells.sort((a, b) => !a.textContent - !b.textContent || sign * order(a, b));
  body.replaceChildren(...cells.map((cell) => cell.parentNode));
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentNode));
}
for (const frame of document.querySelectorAll(".frame")) {
  frame.addEventListener("click", () => frame.classList.toggle("large"));
  frame.addEventListener("keydown", (event) => event.key === "Enter" && frame.click());
}
