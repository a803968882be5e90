// How the objective and its bound went while a job was solved.

import { INK, LINE_STYLES, RULE, font, plot } from "./panels.js";

export function drawSearch(target, samples, resultName) {
  const trace = (name, field, line) => ({
    name, x: samples.map((sample) => sample.seconds), y: samples.map((sample) => sample[field]),
    mode: samples.length > 2 ? "lines" : "lines+markers", line: { shape: "hv", width: 2, ...line },
  });
  const traces = [trace(`best ${resultName}`, "objective", { color: LINE_STYLES[0][0] })];
  if (samples.at(-1)?.lower_bound != null) traces.push(trace("lower bound", "lower_bound", { color: INK, dash: "dash" }));
  const layout = {
    height: 300, margin: { l: 50, r: 10, t: 10, b: 45 }, font: font(), dragmode: false, showlegend: true,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "seconds" }, gridcolor: RULE, rangemode: "tozero", zeroline: false },
    yaxis: { gridcolor: RULE, rangemode: "tozero", zerolinecolor: RULE },
  };
  return plot(target, traces, layout);
}
