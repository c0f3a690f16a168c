// What is wrong with the open page, and where its links lead.
async () => {
  await window.MathJax?.startup?.promise;
  const all = (selector) => [...document.querySelectorAll(selector)];
  for (const fold of all("article details")) fold.open = true;
  await Promise.allSettled(all("img").map((picture) => picture.decode()));

  const faults = [];
  const tex = /\\[a-zA-Z]{2,}|\\[(\[]|\$\$|\$[^\s\d$]([^$]*[^\s$])?\$|[_^]\{/;
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    if (tex.test(data) && !parentElement.closest("pre, code, script, style, mjx-container"))
      faults.push(`raw TeX: ${data.trim().slice(0, 200)}`);
  }
  for (const error of all("mjx-merror"))
    faults.push(`maths error: ${error.dataset.mjxError} in ${error.textContent.slice(0, 200)}`);
  for (const picture of all("img"))
    if (!picture.naturalWidth) faults.push(`broken picture: ${picture.getAttribute("src")}`);
  for (const code of all(".highlight-python pre, .cell_input pre"))
    if (code.scrollWidth > code.clientWidth + 1)
      faults.push(`clipped code: ${code.textContent.slice(0, 60)}`);

  return {
    faults,
    links: all("a[href]").map((link) => link.href),
    anchors: all("[id]").map((element) => element.id),
  };
}
