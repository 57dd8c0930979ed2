"use strict";

// morph makes node like next, in place, so that what is scrolled, unfolded or selected stays so.
function morph(node, next) {
  if (node.isEqualNode(next)) return;
  if (node.nodeName !== next.nodeName || node.nodeType !== Node.ELEMENT_NODE || node.nodeName === "FIGURE") {
    node.replaceWith(next);
    return;
  }
  if (node.className !== next.className) node.className = next.className;
  const old = [...node.childNodes];
  const fresh = [...next.childNodes];
  fresh.forEach((child, k) => (k < old.length ? morph(old[k], child) : node.append(child)));
  old.slice(fresh.length).forEach((child) => child.remove());
}

async function refresh() {
  const stale = document.getElementById("stale");
  try {
    const response = await fetch(".", { signal: AbortSignal.timeout(10000) });
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    morph(document.querySelector("main"), page.querySelector("main"));
    stale.hidden = true;
  } catch {
    stale.hidden = false;
  }
  setTimeout(refresh, 2000);
}

setTimeout(refresh, 2000);
