// Callipers on each picture that states its time scale. They store and send nothing.
//
// Whenever a reading changes, the picture's holder dispatches a `calliper-reading` event, which bubbles. Its detail is
// {ecg, qtMs, rrMs}: the ECG's hash, and the QT and RR last set by hand. One that is not set, or implausible, is null.
"use strict";
{
  const PLAUSIBLE_MS = { QT: [200, 1000], RR: [200, 4000] };
  const STEPS_BY_KEY = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -50, PageUp: 50 };
  const HELP = "Drag across the picture, or drag a handle or the label. A click or tap fetches the nearer leg. "
    + "Keys: Tab chooses a leg, ← and → move it, and Shift or Page Up and Page Down move it further.";
  const byEcg = new Map(); // so that an RR taken on the tracing serves its median beat

  const make = (parent, tag, className, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), { className }, properties));

  for (const holder of document.querySelectorAll("[data-callipers]")) {
    const picture = holder.querySelector("svg[data-width-ms]");
    const surface = picture.parentElement;
    const { callipers: ecg, name } = holder.dataset;
    const [widthMs, fromMs, toMs] = ["widthMs", "fromMs", "toMs"].map((key) => Number(picture.dataset[key]));
    const meanRrMs = Number(holder.dataset.rrMs);
    const isTracing = widthMs > 5000;
    const stepMs = isTracing ? 4 : 2;
    if (!byEcg.has(ecg)) byEcg.set(ecg, { handMs: { QT: null, RR: null }, pictures: [] });
    const { handMs, pictures } = byEcg.get(ecg);

    // Each interval has legs of its own, so that no span is read as both.
    const openingLegsMs = () => ({ QT: [fromMs, toMs], RR: [fromMs, Math.min(fromMs + Math.round(meanRrMs || 1000), widthMs)] });
    let legsMs = openingLegsMs();
    let interval = "QT";
    let isOpen = false;
    const spanMs = () => Math.abs(legsMs[interval][1] - legsMs[interval][0]);
    const plausibleSpanMs = () => {
      const [least, most] = PLAUSIBLE_MS[interval];
      return least <= spanMs() && spanMs() <= most ? spanMs() : null;
    };

    const bar = make(holder, "div", "calliper-bar");
    const toggle = make(bar, "button", "plain", { textContent: "Callipers", ariaLabel: `Callipers on the ${name}` });
    const choices = (isTracing ? ["QT", "RR"] : []).map((value) =>
      make(bar, "button", "plain calliper-tool", { value, textContent: `Measure ${value}` }));
    const reset = make(bar, "button", "plain calliper-tool", { textContent: "Reset" });
    const output = make(bar, "output", "small");
    make(bar, "span", "calliper-help small", { textContent: HELP });
    const band = make(surface, "div", "calliper-band");
    const label = make(band, "span", "calliper-label");
    const legs = [0, 1].map(() => make(surface, "div", "calliper-leg"));
    const handles = ["First", "Second"].map((which, index) => make(legs[index], "div", "calliper-handle", {
      role: "slider", tabIndex: 0, ariaLabel: `${which} calliper leg on the ${name}`, ariaValueMin: 0, ariaValueMax: widthMs,
    }));

    const qtcs = (qtMs, rrMs) => {
      const qtc = (root) => Math.round(qtMs / (rrMs / 1000) ** (1 / root));
      return `QTc ${qtc(2)} ms (Bazett), ${qtc(3)} ms (Fridericia)`;
    };
    const meaning = () => {
      if (!plausibleSpanMs()) return `is not taken as ${interval}, which lies between ${PLAUSIBLE_MS[interval].join(" and ")} ms.`;
      if (interval === "RR") {
        const next = handMs.QT && handMs.RR ? `With your QT of ${handMs.QT} ms: ${qtcs(handMs.QT, handMs.RR)}.` : "";
        return `is ${Math.round(60000 / spanMs())}/min. ${handMs.RR ? next || "Now measure QT." : "Move a leg to set your own RR."}`;
      }
      const rrMs = handMs.RR ?? meanRrMs;
      if (!rrMs) return "has no QTc until you measure RR on the tracing.";
      return `gives ${qtcs(spanMs(), rrMs)}, at ${handMs.RR ? "your" : "the mean"} RR of ${Math.round(rrMs)} ms.`;
    };

    const redraw = () => {
      toggle.ariaPressed = isOpen;
      holder.classList.toggle("measuring", isOpen);
      output.textContent = isOpen ? ` ${meaning()}` : "Measure QT, and get its QTc.";
      if (!isOpen) return;
      const atMs = legsMs[interval];
      const across = (ms) => `${(100 * ms) / widthMs}%`;
      label.textContent = `${plausibleSpanMs() ? `${interval} ` : ""}${spanMs()} ms`;
      output.prepend(Object.assign(document.createElement("b"), { textContent: label.textContent }));
      for (const choice of choices) choice.ariaPressed = choice.value === interval;
      Object.assign(band.style, { left: across(Math.min(...atMs)), width: across(spanMs()) });
      legs.forEach((leg, index) => {
        leg.style.left = across(atMs[index]);
        leg.classList.toggle("earlier", index === Number(atMs[1] < atMs[0]));
        Object.assign(handles[index], { ariaValueNow: atMs[index], ariaValueText: `${spanMs()} ms apart` });
      });
    };
    pictures.push({ redraw, startOver: () => { legsMs = openingLegsMs(); interval = "QT"; } });

    const announce = () => {
      for (const each of pictures) each.redraw();
      const detail = { ecg, qtMs: handMs.QT, rrMs: handMs.RR };
      holder.dispatchEvent(new CustomEvent("calliper-reading", { bubbles: true, detail }));
    };
    // Moves these legs together, as far as the picture allows.
    const shift = (indexes, byMs) => {
      const from = indexes.map((index) => legsMs[interval][index]);
      const allowedMs = Math.round(Math.min(Math.max(byMs, -Math.min(...from)), widthMs - Math.max(...from)));
      for (const index of indexes) legsMs[interval][index] += allowedMs;
      handMs[interval] = plausibleSpanMs();
      announce();
    };
    const timeAt = (event) => {
      const box = picture.getBoundingClientRect();
      return ((event.clientX - box.left) / box.width) * widthMs;
    };

    let held = null; // the legs that follow the pointer, and the pointer's distance from the first of them
    surface.addEventListener("pointerdown", (event) => {
      const handle = handles.indexOf(event.target);
      const indexes = handle >= 0 ? [handle] : event.target === label ? [0, 1] : null;
      if (event.button || (event.pointerType === "touch" && !indexes)) return; // a finger on the paper scrolls it
      held = { indexes, offsetMs: timeAt(event) - (indexes ? legsMs[interval][indexes[0]] : 0) };
      surface.setPointerCapture(event.pointerId);
    });
    surface.addEventListener("pointermove", (event) => {
      if (held && !held.indexes && Math.abs(timeAt(event) - held.offsetMs) > widthMs / 300) {
        legsMs[interval].fill(Math.round(held.offsetMs));
        held = { indexes: [1], offsetMs: 0 };
        isOpen = true;
      }
      if (held?.indexes) shift(held.indexes, timeAt(event) - held.offsetMs - legsMs[interval][held.indexes[0]]);
    });
    surface.addEventListener("pointercancel", () => { held = null; });
    surface.addEventListener("pointerup", (event) => {
      if (isOpen && !held?.indexes && !event.button) { // a tap or a click fetches the nearer leg
        const awayMs = legsMs[interval].map((ms) => timeAt(event) - ms);
        const nearer = Number(Math.abs(awayMs[1]) < Math.abs(awayMs[0]));
        shift([nearer], awayMs[nearer]);
      }
      held = null;
    });

    handles.forEach((handle, index) => handle.addEventListener("keydown", (event) => {
      const steps = STEPS_BY_KEY[event.key];
      if (!steps || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      shift([index], steps * stepMs * (event.shiftKey ? 10 : 1));
      handle.scrollIntoView({ block: "nearest", inline: "nearest" });
    }));
    toggle.addEventListener("click", () => {
      isOpen = !isOpen;
      redraw();
      if (isOpen) handles[0].focus();
    });
    for (const choice of choices) {
      choice.addEventListener("click", () => {
        interval = choice.value;
        redraw();
        handles[0].focus();
      });
    }
    reset.addEventListener("click", () => {
      Object.assign(handMs, { QT: null, RR: null });
      for (const each of pictures) each.startOver();
      announce();
    });
    redraw();
  }
}
