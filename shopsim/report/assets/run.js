const schedule = new Gantt("gantt", DATA.gantt);
if (DATA.orders.rows.length) new OrderTable(DATA.orders, schedule);

// What had been executed by the time of a plan, and what the plan held for the time after.
function planView(index) {
  const [now, frozen, tentative] = DATA.plans[index];
  const bars = {};
  for (const [kind, all] of Object.entries(DATA.gantt.bars)) {
    const past = all.filter((bar) => bar[1] < now).map(([row, from, to, ...rest]) => [row, from, Math.min(to, now), ...rest]);
    bars[kind] = kind === "closed" ? all : past;
  }
  const byRow = (one, other) => one[0] - other[0] || one[1] - other[1];
  bars.frozen = frozen.map(([row, from, to, ...rest]) => [row, Math.max(from, now), Math.max(to, now), ...rest]).sort(byRow);
  bars.tentative = [...tentative].sort(byRow);
  const ahead = [...frozen, ...tentative].reduce((last, bar) => Math.max(last, bar[2]), now) - now || 1;
  return { ...DATA.gantt, bars, now, replans: [], dues: [], failures: DATA.gantt.failures.filter((mark) => mark[2] <= now), workName: "Executed", span: [now - ahead / 2, now + 1.03 * ahead] };
}

if (DATA.plans.length) {
  const slider = document.getElementById("step");
  const plan = new Gantt("plan", planView(+slider.value));
  const step = (by) => {
    slider.value = +slider.value + by;
    const view = planView(+slider.value);
    plan.show(view, view.span);
    const sample = DATA.plans.length < DATA.gantt.replans.length ? `, sampled from ${DATA.gantt.replans.length}` : "";
    document.getElementById("step-label").textContent = `Plan ${+slider.value + 1} of ${DATA.plans.length}${sample}, at ${plan.when(view.now)}`;
  };
  slider.addEventListener("input", () => step(0));
  document.getElementById("back").addEventListener("click", () => step(-1));
  document.getElementById("forth").addEventListener("click", () => step(1));
  step(0);
}

const steps = (name, values, style) => ({
  type: "scatter", mode: "lines", name, x: DATA.edges.map((x) => schedule.position(x)), y: [...values, values.at(-1)], ...style,
});
const queue = ([name, values, fillcolor]) => steps(`Waiting for ${plain(name)}`, values, {
  stackgroup: "queues", fillcolor, line: { shape: "hv", width: 0 },
});
draw("levels", [
  ...DATA.waiting.map(queue),
  steps("In the shop", DATA.inProcess, { line: { shape: "hv", width: 1.5, color: "#1d2733" } }),
], layout({
  height: 320, hovermode: "x unified", hoverlabel: { namelength: -1 }, legend: { traceorder: "reversed" },
  xaxis: { title: { text: DATA.gantt.unit } }, yaxis: { title: { text: "jobs" } },
}));

drawStates("states", DATA.states);
