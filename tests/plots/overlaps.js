// The lines of text and the pictures that overlap, leave the page, or are cut by a box around them.
() => {
  const boxes = [], faults = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange();
    range.selectNodeContents(node);
    if (node.textContent.trim()) for (const box of range.getClientRects()) boxes.push([box, node.parentElement, node.textContent]);
  }
  for (const image of document.images) boxes.push([image.getBoundingClientRect(), image, image.alt]);
  const seen = boxes.filter(([box]) => box.width > 0);
  seen.forEach(([box, owner, words], k) => {
    if (box.left < -0.5 || box.right > document.documentElement.clientWidth + 0.5) faults.push(`off the page: ${words}`);
    for (let outer = owner; outer !== document.body; outer = outer.parentElement) {
      if (getComputedStyle(outer).overflowX !== "visible" && outer.scrollWidth > outer.clientWidth + 1) faults.push(`cut: ${words}`);
    }
    for (const [other, , others] of seen.slice(k + 1)) {
      const wide = Math.min(box.right, other.right) - Math.max(box.left, other.left);
      const high = Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top);
      if (wide > 1.5 && high > 0.35 * Math.min(box.height, other.height)) faults.push(`${words} over ${others}`);
    }
  });
  return faults.slice(0, 5);
}
