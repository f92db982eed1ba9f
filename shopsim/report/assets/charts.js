const { colours: COLOURS, states: STATE_COLOURS } = STYLES;
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };

// Plotly reads tags and entities in every label, so users' text is escaped on its way there.
function plain(text) {
  return String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

// Rows of a label and a colour.
function colourKey(entries) {
  return entries.map(([label, colour]) => {
    const swatch = element("i", "");
    swatch.style.background = colour;
    return element("span", "", swatch, label);
  });
}

// A time as `axis` in report/gantt.py gives it, for Plotly.
function onAxis(x, dated) {
  return dated ? new Date(x).toISOString().slice(0, -1) : x;
}

function layout(settings) {
  return {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2733" },
    margin: { l: 10, r: 10, t: 30, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    colorway: COLOURS,
    ...settings,
    xaxis: { automargin: true, gridcolor: "#edf0f3", zeroline: false, ...settings.xaxis },
    yaxis: { automargin: true, gridcolor: "#edf0f3", zeroline: false, ...settings.yaxis },
  };
}

// The element is given the chart's height, or it would collapse when a chart that was redrawn is resized.
function draw(target, traces, settings, config = CONFIG) {
  const holder = typeof target === "string" ? document.getElementById(target) : target;
  holder.style.height = `${settings.height}px`;
  Plotly.react(holder, traces, settings, config);
}

// Rows of a machine's name and its shares of time, in the order of STATE_COLOURS.
function drawStates(id, rows) {
  const traces = Object.entries(STATE_COLOURS).map(([state, color], index) => ({
    type: "bar", orientation: "h", name: state.replaceAll("_", " "), marker: { color },
    y: rows.map((_, row) => row), x: rows.map(([, shares]) => shares[index]), hovertemplate: "%{x:.1%}",
  }));
  draw(id, traces.filter((trace) => trace.x.some((share) => share > 0)), layout({
    height: 80 + 22 * rows.length, barmode: "stack", xaxis: { tickformat: ".0%", range: [0, 1] },
    yaxis: categories(rows.map(([name]) => name)),
  }));
}

// An axis with a row for each name, from the top down.
function categories(names) {
  const tickvals = names.map((_, index) => index);
  return { tickvals, ticktext: names.map(plain), range: [names.length - 0.5, -0.5], fixedrange: true, ticklabelstandoff: 6 };
}
