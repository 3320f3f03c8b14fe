// Loads the worklist again now and then, but never over something that is being filled in.
const EVERY_MS = 30000;
const PATIENCE_MS = 300000;
let lastEditMs = -Infinity;

for (const kind of ["input", "focusin"]) {
  document.addEventListener(kind, (event) => {
    if (event.target.matches("input, select, .actions summary")) lastEditMs = performance.now();
  });
}

setInterval(() => {
  const hasReason = [...document.querySelectorAll("[name=reason]")].some((field) => field.value);
  if (!hasReason && performance.now() - lastEditMs > EVERY_MS) return location.reload();
  const note = document.getElementById("refreshing");
  note.textContent = "It does not refresh while you fill something in.";
  // Someone who has walked away from a half-written reason must not leave an old list on the screen.
  if (performance.now() - lastEditMs > PATIENCE_MS) location.reload();
}, EVERY_MS);
