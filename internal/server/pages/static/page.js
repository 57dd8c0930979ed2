// @ts-check
// The pages work without this script. It keeps them fresh, and saves some taps.
"use strict";

const refreshEveryMs = 2000;
const answerWithinMs = 8000;
// A page that has been open for longer no longer counts as a scan.
const claimWithinMs = 10 * 60 * 1000;

/** True while a form is on its way, when the page must stay as it is. */
let leaving = false;

/** Claims a bay's car for this phone, if the page was opened a moment ago and not merely reloaded. */
function claim() {
  const form = document.querySelector("form[data-claim]");
  const [navigation] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));
  if (form instanceof HTMLFormElement && navigation?.type === "navigate" && Date.now() - performance.timeOrigin < claimWithinMs) {
    form.requestSubmit();
  }
}

/**
 * @param {ParentNode} page
 * @returns {string} the ids of the parts that are kept fresh
 */
function liveIds(page) {
  return [...page.querySelectorAll("[data-live]")].map((part) => part.id).join();
}

/**
 * Replaces the live parts, and leaves alone what the visitor has typed. A page that has other parts is replaced whole.
 * @param {Document} fresh
 */
function update(fresh) {
  const focused = document.activeElement?.id;
  const parts = liveIds(fresh) === liveIds(document) ? fresh.querySelectorAll("[data-live]") : fresh.querySelectorAll("main");
  for (const part of parts) {
    const old = document.getElementById(part.id);
    if (old && !old.isEqualNode(part)) old.replaceWith(part);
  }
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  claim();
}

async function refresh() {
  let failed = false;
  try {
    const response = await fetch(location.href, { headers: { "X-Refresh": "yes" }, signal: AbortSignal.timeout(answerWithinMs) });
    const text = await response.text();
    failed = !response.ok;
    if (leaving) return;
    if (response.redirected) location.replace(response.url);
    else if (response.ok || response.status === 403) update(new DOMParser().parseFromString(text, "text/html"));
  } catch {
    failed = true;
  }
  document.getElementById("stale")?.toggleAttribute("hidden", !failed || leaving);
}

async function keepFresh() {
  while (liveIds(document)) {
    await new Promise((wake) => setTimeout(wake, refreshEveryMs));
    if (!document.hidden && !leaving) await refresh();
  }
}

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (leaving || (question && !confirm(question))) {
    event.preventDefault();
  } else if (event.target instanceof HTMLFormElement && !("download" in event.target.dataset)) {
    leaving = true;
    event.target.setAttribute("aria-busy", "true");
  }
});
document.addEventListener("click", (event) => {
  if (event.target instanceof HTMLElement && "print" in event.target.dataset) print();
});
// The browser's Back button shows the page as it was left.
addEventListener("pageshow", (event) => {
  if (!event.persisted) return;
  leaving = false;
  document.querySelector("[aria-busy]")?.removeAttribute("aria-busy");
});

claim();
keepFresh();
