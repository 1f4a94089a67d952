// Draws each chart from the data in the page, and switches between views and between cases.
"use strict";
(() => {
  const { template, charts, arrays } = JSON.parse(document.getElementById("data").textContent);
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { scale: 2 },
  };

  function unpacked(value) {
    if (Array.isArray(value)) return value.map(unpacked);
    if (value === null || typeof value !== "object") return value;
    if ("$" in value) return structuredClone(arrays[value.$]);
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpacked(item)]));
  }

  async function draw(chart) {
    const menu = chart.parentElement.querySelector("select");
    const { data, layout } = unpacked(charts[chart.dataset.chart][menu ? menu.selectedIndex : 0]);
    chart.style.height = chart.style.minHeight = `${layout.height}px`;
    await Plotly.react(chart, data, { ...layout, template }, config);
    chart.dataset.drawn = "yes";
  }

  // One chart a turn, so that the page answers while the rest are drawn.
  async function showCase() {
    const chosen = document.getElementById("case")?.selectedIndex ?? 0;
    for (const part of document.querySelectorAll("[data-case]")) {
      part.hidden = Number(part.dataset.case) !== chosen;
    }
    for (const chart of document.querySelectorAll(".chart")) {
      if (chart.offsetParent === null) continue;
      await draw(chart);
      await new Promise((resume) => setTimeout(resume));
    }
    document.body.dataset.ready = "yes";
  }

  for (const chart of document.querySelectorAll(".chart")) {
    chart.parentElement.querySelector("select")?.addEventListener("change", () => draw(chart));
  }
  document.getElementById("case")?.addEventListener("change", showCase);
  showCase();
})();
