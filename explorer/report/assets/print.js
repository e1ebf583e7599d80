// A browser lays paper out without waiting for the charts, so they take the paper's width beforehand.
"use strict";
{
  const PAPER = 680; // px, the 180 mm that page.css leaves between the margins
  const setWidth = (width) =>
    document.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.relayout(chart, { width }));
  addEventListener("beforeprint", () => {
    for (const select of document.querySelectorAll("select"))
      select.parentElement.dataset.selected = select.selectedOptions[0].text;
    setWidth(PAPER);
  });
  addEventListener("afterprint", () => setWidth(null));
}
