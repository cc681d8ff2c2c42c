"use strict";

const all = (selector, root = document) => Array.from(root.querySelectorAll(selector));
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

// As in a terminal: minor columns go, then long names break, then usual columns go.
// To show every column, each row becomes a paragraph.
function fit(box) {
  if (!box.offsetWidth) return;
  const table = box.querySelector("table");
  const headings = all("th", box);
  const tooWide = () => table.offsetWidth > box.offsetWidth;
  const show = (heading, shown) => {
    for (const row of table.rows) row.cells[heading.cellIndex].hidden = !shown;
  };
  const drop = (priority) => {
    for (const heading of headings.slice(1).reverse()) {
      if (heading.dataset.priority === priority && tooWide()) show(heading, false);
    }
  };
  table.className = "";
  for (const heading of headings) show(heading, true);
  drop("2");
  table.classList.toggle("tight", tooWide());
  drop("1");
  const hidden = headings.filter((heading) => heading.hidden).length;
  const button = box.querySelector(".all");
  button.hidden = !hidden || tooWide();
  button.textContent = box.wantsAll ? "Show the main columns" : `Show all ${headings.length} columns`;
  if (tooWide() || (hidden && box.wantsAll)) {
    for (const heading of headings) show(heading, true);
    for (const cell of all("td", box)) cell.dataset.heading = headings[cell.cellIndex].textContent;
    table.className = "stacked";
  }
}

// Each entry of the readout is a place on the x axis and its text.
// A picture's "axes" are their left, right, top and bottom as shares of it, then the ends of the x axis.
function addReadout(figure) {
  const entries = JSON.parse(figure.dataset.readout);
  const [cursor, box] = ["cursor", "readout"].map((className) =>
    figure.appendChild(Object.assign(document.createElement("div"), { className, hidden: true })),
  );
  box.setAttribute("role", "status");
  let current = 0;
  const geometry = () => {
    const image = all("img", figure).find((image) => image.offsetWidth);
    const picture = image.getBoundingClientRect();
    const [left, right, top, bottom, first, last] = image.dataset.axes.split(" ").map(Number);
    const pixel = (x) => picture.width * (left + ((x - first) / (last - first)) * (right - left));
    return { picture, pixel, top: top * picture.height, height: (bottom - top) * picture.height };
  };
  const show = (index) => {
    current = Math.max(0, Math.min(entries.length - 1, index));
    const { picture, pixel, top, height } = geometry();
    const x = pixel(entries[current][0]);
    box.textContent = entries[current][1];
    cursor.hidden = box.hidden = false;
    Object.assign(cursor.style, { left: `${x}px`, top: `${top}px`, height: `${height}px` });
    const beside = x + 10 + box.offsetWidth > picture.width ? x - 10 - box.offsetWidth : x + 10;
    box.style.left = `${Math.max(beside, 0)}px`;
    box.style.top = `${Math.max(top + height - box.offsetHeight, 0)}px`;
  };
  const point = (event) => {
    const { picture, pixel } = geometry();
    const distances = entries.map(([x]) => Math.abs(picture.left + pixel(x) - event.clientX));
    show(distances.indexOf(Math.min(...distances)));
  };
  const hide = (event) => (cursor.hidden = box.hidden = event.pointerType !== "touch");
  for (const type of ["pointermove", "pointerdown"]) figure.addEventListener(type, point);
  for (const type of ["pointerleave", "blur"]) figure.addEventListener(type, hide);
  figure.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) show(current + step);
  });
}

function unfold(hash) {
  const target = document.getElementById(hash.slice(1));
  if (target?.tagName === "DETAILS") target.open = true;
}

const fitAll = (root) => all(".table", root).forEach(fit);
for (const button of all("th button")) button.addEventListener("click", () => sortBy(button.parentNode));
for (const box of all(".table")) {
  box.querySelector(".all").addEventListener("click", () => {
    box.wantsAll = !box.wantsAll;
    fit(box);
  });
}
for (const details of all("details")) details.addEventListener("toggle", () => fitAll(details));
for (const link of all("#findings a")) link.addEventListener("click", () => unfold(link.hash));
for (const frame of all(".strip figure")) {
  frame.addEventListener("click", () => frame.classList.toggle("large"));
  frame.addEventListener("keydown", (event) => event.key === "Enter" && frame.click());
}
all("[data-readout]").forEach(addReadout);
addEventListener("resize", () => fitAll(document));
addEventListener("beforeprint", () => all("details").forEach((details) => (details.open = true)));
unfold(location.hash);
fitAll(document);
