// Comforts for the pages, each of which also works without them.
"use strict";

// Often enough to look alive, and seldom enough that many open tabs cost the server little.
const POLL_MILLISECONDS = 1000;
// The user may stop a page from loading, and no event says so. The form is freed after this long.
const BUSY_MILLISECONDS = 30000;

function sendFilesOnChoice(input) {
  const zone = input.closest(".drop");
  input.addEventListener("change", () => input.files.length && input.form.requestSubmit());
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("dragging");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("dragging");
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change"));
  });
  // After Back, choosing the same file again must count as a change.
  window.addEventListener("pageshow", () => (input.value = ""));
}

// Shows that a posted form is being worked on, and stops a double click from posting it twice.
function markBusy(form) {
  const free = () => form.removeAttribute("aria-busy");
  form.addEventListener("submit", (event) => {
    if (form.hasAttribute("aria-busy")) event.preventDefault();
    form.setAttribute("aria-busy", "true");
    setTimeout(free, BUSY_MILLISECONDS);
  });
  window.addEventListener("pageshow", free);
}

async function followProgress(panel) {
  const [bar, words] = [panel.querySelector("progress"), panel.querySelector("[role=status]")];
  const fault = panel.querySelector("[role=alert]");
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    try {
      const response = await fetch(panel.dataset.progress);
      if (response.status === 401 || response.status === 404) return location.reload();
      const progress = await response.json();
      if (progress.has_ended) return location.reload();
      words.textContent = progress.words;
      // A screen reader would announce the same fault again at every change.
      if (fault.textContent !== progress.fault) fault.textContent = progress.fault;
      fault.hidden = !progress.fault;
      if (progress.share) bar.value = progress.share;
    } catch {
      words.textContent = "Waiting for the server. The plan is stored, and will go on.";
    }
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("input[type=file]").forEach(sendFilesOnChoice);
  document.querySelectorAll("form[method=post]").forEach(markBusy);
  document.querySelectorAll("[data-progress]").forEach(followProgress);
});
document.documentElement.classList.add("has-script");
