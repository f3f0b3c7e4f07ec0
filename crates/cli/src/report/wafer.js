// Shows the die under the pointer or with the focus. The map is one tab stop, and the arrow keys move within it.
const dies = document.getElementById("dies");
const detail = document.getElementById("detail");
const steps = { ArrowUp: [0, -1], ArrowDown: [0, 1], ArrowLeft: [-1, 0], ArrowRight: [1, 0] };

/** @param {Event} event */
function show(event) {
  detail.textContent = event.target.textContent;
}

/** @param {KeyboardEvent} event */
function move(event) {
  const step = steps[event.key];
  if (!step) return;
  event.preventDefault();
  const [x, y] = ["x", "y"].map((axis, index) => Number(event.target.getAttribute(axis)) + step[index]);
  const next = dies.querySelector(`[x="${x}"][y="${y}"]`);
  if (!next) return;
  event.target.tabIndex = -1;
  next.tabIndex = 0;
  next.focus();
}

document.addEventListener("focusin", (event) => dies.contains(event.target) && show(event));
dies.addEventListener("mouseover", show);
dies.addEventListener("keydown", move);
