function drawChance({ completions, runs, dates, due, dated, unit }) {
  const position = (x) => onAxis(x, dated);
  const times = due === null ? completions : [...completions, due];
  const [first, last] = [times.reduce((a, b) => Math.min(a, b)), times.reduce((a, b) => Math.max(a, b))];
  const margin = (last - first) / 20 || (dated ? 3600_000 : 1);
  const shares = completions.map((_, index) => (index + 1) / runs);
  const curve = {
    type: "scatter", mode: "lines", name: "", line: { shape: "hv", width: 2.5 }, hovertemplate: "%{y:.0%} by %{x}",
    x: [first - margin, ...completions, last + margin].map(position), y: [0, ...shares, shares.at(-1)],
  };
  const marks = {
    type: "scatter", mode: "markers+text", hoverinfo: "x", textposition: "top left", marker: { size: 9, color: "#1d2733" },
    x: dates.map(([, x]) => position(x)), y: dates.map(([chance]) => chance / 100), text: dates.map(([chance]) => `${chance}%`),
  };
  const shapes = due === null ? [] : [{
    type: "line", yref: "paper", x0: position(due), x1: position(due), y0: 0, y1: 1, line: { color: STYLES.late, width: 1.5, dash: "dash" },
    label: { text: "due", textposition: "start", textangle: 0, xanchor: "left", yanchor: "bottom", font: { color: STYLES.late } },
  }];
  draw("chance", [curve, marks], layout({
    height: 300, showlegend: false, shapes,
    xaxis: { type: dated ? "date" : "linear", title: { text: unit } }, yaxis: { tickformat: ".0%", range: [0, 1.08] },
  }));
}

if (DATA.completions.length) drawChance(DATA);
