for (const heading of document.querySelectorAll("th")) {
  const sort = () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const body = heading.closest("table").tBodies[0];
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const order = heading.classList.contains("n")
      ? (a, b) => parseFloat(a) - parseFloat(b)
      : new Intl.Collator("en", { numeric: true }).compare;
    // Empty cells go last in both directions.
    const compare = (a, b) => (a && b ? sign * order(a, b) : !a - !b);
    for (const row of [...body.rows].sort((a, b) => compare(text(a), text(b)))) body.append(row);
  };
  heading.tabIndex = 0;
  heading.addEventListener("click", sort);
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sort());
}

// A mark's own title appears only after a pause, and never on a touch screen.
const tip = document.getElementById("tip");
document.addEventListener("pointerover", (event) => {
  const title = event.target.matches(".targets circle") && event.target.textContent;
  tip.hidden = !title;
  if (!title) return;
  tip.textContent = title;
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${event.clientY - tip.offsetHeight - 10}px`;
});
