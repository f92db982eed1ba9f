const BAR_STYLES = {
  batch: { name: "Batch", colour: "#fff", outline: "#1d2733", width: 0.84 },
  work: { name: "Processing" },
  rework: { name: "Rework", pattern: "/" },
  frozen: { name: "Frozen", colour: "#31465c", labelled: true },
  tentative: { name: "Tentative", alpha: "59" },
  cancelled: { name: "Cancelled", colour: "#6b7280", pattern: "x" },
  setup: { name: "Setup", colour: STATE_COLOURS.setup },
  blocked: { name: "Blocked", colour: STATE_COLOURS.blocked },
  transport: { name: "Transport", colour: "#1d2733", width: 0.08, offset: -0.47 },
  crew: { name: "Waiting for crew", colour: STATE_COLOURS.waiting_for_crew },
  closed: { name: "Off shift", colour: "#d5dae0", width: 1, opacity: 0.9 },
  down: { name: "Down", colour: STATE_COLOURS.down, width: 0.9 },
};
const FAILURE_STYLES = {
  rework: { name: "Sent back", symbol: "triangle-left" },
  scrap: { name: "Scrapped", symbol: "x" },
};
const BAR_WIDTH = 0.72;
const MOST_BARS = 2500;
const rowHeight = (rows) => (rows > 40 ? 16 : rows > 20 ? 22 : 28);

// Only what is in view is drawn, and bars too many to tell apart are merged, so any size stays fluid.
class Gantt {
  constructor(id, data) {
    this.element = document.getElementById(id);
    this.data = data;
    this.range = data.span;
    this.followed = -1;
    this.draw();
    this.element.on("plotly_relayout", (change) => this.zoomed(change));
    this.element.on("plotly_click", (click) => this.follow(click.points[0].customdata ?? -1));
    document.getElementById(id + "-find")?.addEventListener("input", (event) => this.find(event.target.value));
  }

  show(data, range) {
    this.data = data;
    this.range = range ?? this.range;
    this.draw();
  }

  zoomed(change) {
    const ends = change["xaxis.range"] ?? [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    const whole = change["xaxis.autorange"];
    if (!whole && ends[0] === undefined) return;
    const read = (end) => (typeof end === "string" ? Date.parse(end.replace(" ", "T") + (end.includes(":") ? "Z" : "")) : end);
    this.range = whole ? this.data.span : ends.map(read);
    this.draw();
  }

  follow(job) {
    this.followed = job === this.followed ? -1 : job;
    this.draw();
  }

  find(name) {
    this.followed = this.data.jobs.findIndex((job) => job[0] === name.trim());
    const own = [...this.data.bars.work, ...(this.data.bars.rework ?? [])].filter((bar) => bar[3] === this.followed);
    if (own.length) {
      const [from, to] = [Math.min(...own.map((bar) => bar[1])), Math.max(...own.map((bar) => bar[2]))];
      this.range = [from - (to - from) / 2, to + (to - from) / 2];
    }
    this.draw();
  }

  position(x) {
    return this.data.dated ? new Date(x).toISOString().slice(0, -1) : x;
  }

  when(x) {
    return this.data.dated ? this.position(x).slice(0, 16).replace("T", " ") : String(x);
  }

  visible(bars) {
    const [from, to] = this.range;
    let shown = bars.filter((bar) => bar[2] >= from && bar[1] <= to);
    for (let gap = (to - from) / 4000; shown.length > MOST_BARS; gap *= 2) {
      const merged = [];
      for (const bar of shown) {
        const last = merged[merged.length - 1];
        if (last && last[0] === bar[0] && bar[1] - last[2] <= gap) last[2] = Math.max(last[2], bar[2]);
        else merged.push([bar[0], bar[1], bar[2], -1]);
      }
      shown = merged;
    }
    return shown;
  }

  describe(kind, [machine, from, to, job, step, , size, room]) {
    const lines = [`${BAR_STYLES[kind].name} on ${plain(this.data.machines[machine])}`, `${this.when(from)} to ${this.when(to)}`];
    if (job < 0) return lines.join("<br>");
    const [name, product, due] = this.data.jobs[job];
    if (size) lines.push(`In a batch of ${size}, with room for ${room}`);
    if (step) {
      const route = this.data.routes[job];
      lines.unshift(`Step ${step} of ${route.length}: ${plain(this.data.stages[route[step - 1]][0])}`);
    }
    return [`<b>${plain(name)}</b> ${plain(product)}`, ...lines, ...(due === null ? [] : [`due ${this.when(due)}`])].join("<br>");
  }

  trace(kind, bars) {
    const style = BAR_STYLES[kind];
    const margin = 30 + 7 * Math.max(...this.data.machines.map((name) => name.length));
    const perPixel = (this.range[1] - this.range[0]) / Math.max(300, this.element.clientWidth - margin);
    const label = ([, from, to, job, , , size]) => {
      const name = job < 0 || size || (style.colour && !style.labelled) ? "" : this.data.jobs[job][0];
      return (to - from) / perPixel > 6 * name.length + 4 ? plain(name) : "";
    };
    const colour = (job) => (this.followed >= 0 && job !== this.followed ? "#c9d3de" : COLOURS[(this.data.jobs[job]?.[3] ?? Math.max(0, job)) % COLOURS.length]);
    // The jobs of a batch share its row, each in its own strip, so that the empty places show.
    const strips = bars.some((bar) => bar[6]);
    const width = strips ? bars.map((bar) => BAR_WIDTH / (bar[7] ?? 1)) : style.width ?? BAR_WIDTH;
    const offset = strips ? bars.map((bar) => BAR_WIDTH * (0.5 - ((bar[5] ?? 0) + 1) / (bar[7] ?? 1))) : style.offset;
    const edge = (style.colour && !style.labelled) || bars.length > 600 ? 0 : 0.6;
    return {
      type: "bar", orientation: "h", name: (kind === "work" && this.data.workName) || style.name, width, offset, opacity: style.opacity,
      y: bars.map((bar) => bar[0]), base: bars.map((bar) => this.position(bar[1])), x: bars.map((bar) => bar[2] - bar[1]),
      customdata: bars.map((bar) => bar[3]), hovertext: bars.map((bar) => this.describe(kind, bar)), hoverinfo: "text",
      text: bars.map(label), textposition: "inside", insidetextanchor: "middle", textangle: 0, textfont: { size: 10, color: kind === "tentative" ? "#1d2733" : "#fff" },
      marker: {
        color: style.colour ?? bars.map((bar) => colour(bar[3]) + (style.alpha ?? "")),
        pattern: style.pattern && { shape: style.pattern, fillmode: "overlay", fgcolor: "#fff", size: 6, solidity: 0.4 },
        line: { color: style.outline ?? "#fff", width: style.outline ? 0.8 : edge },
      },
    };
  }

  failureMarks() {
    const [from, to] = this.range;
    return Object.entries(FAILURE_STYLES).flatMap(([outcome, { name, symbol }]) => {
      const marks = (this.data.failures ?? []).filter(([own, , x]) => own === outcome && x >= from && x <= to).slice(0, MOST_BARS);
      return marks.length ? [{
        type: "scatter", mode: "markers", name, x: marks.map((mark) => this.position(mark[2])), y: marks.map((mark) => mark[1]),
        customdata: marks.map((mark) => mark[3]), hovertext: marks.map((mark) => `<b>${plain(this.data.jobs[mark[3]][0])}</b> ${name.toLowerCase()}`),
        hoverinfo: "text", marker: { symbol, size: 11, color: "#1d2733", line: { color: "#fff", width: 1 } },
      }] : [];
    });
  }

  draw() {
    const { bars, machines, stages, replans = [], now } = this.data;
    const traces = Object.keys(BAR_STYLES).filter((kind) => bars[kind]?.length).map((kind) => this.trace(kind, this.visible(bars[kind])));
    traces.push(...this.failureMarks());
    const marks = replans.filter((x) => x >= this.range[0] && x <= this.range[1]);
    const thinned = marks.filter((_, index) => index % Math.ceil(marks.length / MOST_BARS) === 0);
    if (marks.length) {
      traces.push({
        type: "scatter", mode: "markers", name: "Replan", x: thinned.map((x) => this.position(x)), y: thinned.map(() => -0.85),
        marker: { symbol: "line-ns-open", size: 7, color: "#1d2733", line: { width: 0.7 } }, hoverinfo: "x+name",
      });
    }
    let row = -0.5;
    const shapes = stages.filter(([, count]) => count).map(([, count]) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: (row += count), y1: row, line: { color: "#c4cbd4", width: 1 },
    }));
    if (now !== undefined) {
      const x = this.position(now);
      shapes.push({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line: { color: "#1d2733", width: 1.5 } });
    }
    draw(this.element, traces, layout({
      height: 110 + rowHeight(machines.length) * machines.length, barmode: "overlay", hovermode: "closest", showlegend: true, shapes,
      xaxis: { type: this.data.dated ? "date" : "linear", range: this.range.map((x) => this.position(x)), title: { text: this.data.unit } },
      yaxis: { ...categories(machines), range: [machines.length - 0.5, replans.length ? -1.2 : -0.5], showgrid: false },
    }), { ...CONFIG, doubleClick: "autosize" });
  }
}
