const NAMES = DATA.cells.map((cell) => cell.name);
const known = (estimate) => estimate !== undefined && estimate[0] !== null;
const errors = (estimates) => ({
  type: "data", symmetric: false, thickness: 2, width: 4,
  array: estimates.map(([mean, , high]) => (high ?? mean) - mean), arrayminus: estimates.map(([mean, low]) => mean - (low ?? mean)),
});

function fill(id, labels, selected, changed) {
  const select = document.getElementById(id);
  if (!select) return;
  labels.forEach((label) => select.add(new Option(label)));
  select.selectedIndex = Math.max(0, selected);
  select.addEventListener("change", () => changed(select.selectedIndex));
  if (labels.length) changed(select.selectedIndex);
}

function valueAxis([, name, unit], title = name) {
  return { title: { text: plain(title) + (unit && unit !== "%" ? `, ${unit}` : "") }, tickformat: unit === "%" ? ".1~%" : "" };
}

function drawIntervals(id, estimates, colourOf, xaxis) {
  const traces = estimates.flatMap((estimate, row) => (known(estimate) ? [{
    type: "scatter", mode: "markers", x: [estimate[0]], y: [row], name: "", marker: { size: 10, color: colourOf(estimate, row) },
    error_x: { ...errors([estimate]), color: colourOf(estimate, row), visible: estimate[1] !== estimate[2] },
  }] : []));
  draw(id, traces, layout({ height: 100 + 36 * NAMES.length, showlegend: false, xaxis, yaxis: categories(NAMES) }));
}

function drawTradeOff(kpi) {
  const rated = DATA.cells.filter((cell) => known(cell.levels[kpi[0]]));
  const planners = rated.filter((cell) => known(cell.levels.start_shift));
  const [x, y] = ["start_shift", kpi[0]].map((name) => planners.map((cell) => cell.levels[name]));
  const shapes = rated.filter((cell) => !planners.includes(cell)).map((cell) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, y0: cell.levels[kpi[0]][0], y1: cell.levels[kpi[0]][0],
    line: { dash: "dash", width: 1, color: "#5a6675" }, label: { text: plain(cell.name), textposition: "end" },
  }));
  draw("trade", [{
    type: "scatter", mode: "markers+text", x: x.map((e) => e[0]), y: y.map((e) => e[0]), error_x: errors(x), error_y: errors(y),
    text: planners.map((cell) => plain(cell.name)), textposition: "top right", marker: { size: 10 }, cliponaxis: false,
  }], layout({
    height: 320, shapes, margin: { l: 10, r: 90, t: 30, b: 10 },
    xaxis: valueAxis(DATA.kpis.find(([name]) => name === "start_shift")), yaxis: valueAxis(kpi),
  }));
}

function showKpi(index) {
  const kpi = DATA.kpis[index];
  const [name, , , better] = kpi;
  drawIntervals("levels", DATA.cells.map((cell) => cell.levels[name]), () => COLOURS[0], valueAxis(kpi));
  if (NAMES.length > 1) {
    const judge = ([, low, high], row) => {
      if (!(low > 0 || high < 0) || !DATA.cells[row].comparable) return "#7b8694";
      return !better ? COLOURS[0] : low * better > 0 ? "#2e8b57" : STYLES.late;
    };
    const xaxis = { ...valueAxis(kpi, `Change against ${NAMES[0]}`), zeroline: true, zerolinecolor: "#1d2733", rangemode: "tozero" };
    drawIntervals("changes", DATA.cells.map((cell) => cell.changes[name]), judge, xaxis);
  }
  if (document.getElementById("trade")) drawTradeOff(kpi);
}

function showBottleneck(index) {
  const { bottleneck, states } = DATA.cells[index];
  document.getElementById("bottleneck").textContent = bottleneck;
  drawStates("states", states);
}

function showOrders(index) {
  const body = document.querySelector("#orders tbody");
  body.replaceChildren();
  for (const [chance, job, inWords, ...times] of DATA.cells[index].orders) {
    const row = body.insertRow();
    [job, `${inWords} `, ...times].forEach((text) => (row.insertCell().textContent = text));
    if (chance === null) continue;
    row.cells[1].append(Object.assign(document.createElement("meter"), { value: chance, low: 0.5, high: 0.9, optimum: 1 }));
  }
}

fill("kpi", DATA.kpis.map(([, name]) => name), DATA.kpis.findIndex(([name]) => name === DATA.kpi), showKpi);
fill("cell", NAMES, 0, showBottleneck);
fill("order-cell", NAMES, 0, showOrders);
