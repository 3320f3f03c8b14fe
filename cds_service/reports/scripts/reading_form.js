// Puts the callipers' reading into the form that saves it. Nothing is sent until the clinician saves.
for (const qt of document.querySelectorAll("[data-qt-of]")) {
  document.addEventListener("calliper-reading", ({ detail }) => {
    if (detail.ecg !== qt.dataset.qtOf) return;
    qt.value = detail.qtMs ?? "";
    qt.form.elements.heart_rate.value = detail.rrMs ? (60000 / detail.rrMs).toFixed(1) : "";
  });
}
