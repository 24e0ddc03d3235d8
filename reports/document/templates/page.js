"use strict";

// A click on a heading sorts by its column, and another reverses. Cells without a value stay last.
function sortBy(heading) {
  const table = heading.closest("table");
  const column = heading.cellIndex;
  const words = heading.classList.contains("words");
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : words;
  const keyOf = ({ cells }) => (words ? cells[column].textContent : Number(cells[column].dataset.order));
  const order = words ? new Intl.Collator(undefined, { numeric: true }).compare : (one, other) => one - other;
  const rows = [...table.tBodies[0].rows].map((row) => ({ row, key: keyOf(row) }));
  rows.sort(
    (one, other) =>
      Number.isNaN(one.key) - Number.isNaN(other.key) || (ascending ? 1 : -1) * order(one.key, other.key) || 0,
  );
  table.tBodies[0].append(...rows.map(({ row }) => row));
  for (const each of heading.parentElement.cells) each.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("thead th")) {
  heading.addEventListener("click", () => sortBy(heading));
}

// The navigation marks the section that is being read.
function markSection() {
  const links = [...document.querySelectorAll("nav a")];
  const reached = links.filter((link) => document.querySelector(link.hash).getBoundingClientRect().top < innerHeight / 3);
  const current = reached.pop() ?? links[0];
  for (const link of links) link.ariaCurrent = link === current ? "true" : null;
}

addEventListener("scroll", markSection, { passive: true });
markSection();
