// Shows a shape's details at once, and on a tap. Without scripts, its <title> does the same slowly.
const box = document.getElementById("details");

function show(event) {
  const shape = event.target.closest("rect");
  const title = shape?.querySelector("title");
  if (title) {
    shape.dataset.details = title.textContent;
    title.remove();
  }
  box.hidden = !shape;
  if (!shape) return;
  box.textContent = shape.dataset.details;
  const room = document.documentElement.clientWidth - box.offsetWidth - 8;
  const above = event.clientY - box.offsetHeight - 14;
  box.style.left = `${Math.max(8, Math.min(event.clientX + 14, room))}px`;
  box.style.top = `${above < 8 ? event.clientY + 18 : above}px`;
}

document.addEventListener("pointermove", show);
document.addEventListener("pointerdown", show);
document.addEventListener("scroll", () => (box.hidden = true));
