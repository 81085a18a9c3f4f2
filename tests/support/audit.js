// Gives the page's faults: what axe finds, and each amount that is broken over lines or cut off.
const done = arguments[0];
const faults = [];
document.querySelector(".shield")?.remove();
const page = document.documentElement;
if (page.scrollWidth > page.clientWidth) faults.push("it is wider than the screen");

const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
while (texts.nextNode()) {
  const node = texts.currentNode;
  if (node.parentElement.closest("pre")) continue;
  for (const amount of node.data.matchAll(/−?¥\d+\.\d\d/g)) {
    const range = new Range();
    range.setStart(node, amount.index);
    range.setEnd(node, amount.index + amount[0].length);
    const frame = (node.parentElement.closest(".clip, .panel, .card") || page).getBoundingClientRect();
    const parts = [...range.getClientRects()];
    const isCut = (part) => part.top >= parts[0].bottom - 2 || part.right > frame.right || part.left < frame.left;
    if (parts.some(isCut)) faults.push(`${amount[0]} is cut`);
  }
}

axe.run({ resultTypes: ["violations"] }).then((found) => {
  for (const rule of found.violations) faults.push(`${rule.id}: ${rule.nodes[0].html.slice(0, 120)}`);
  done(faults);
}, (error) => done([String(error)]));
