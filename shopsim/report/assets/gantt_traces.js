const { bars: BAR_STYLES, marks: MARK_STYLES, barWidth: BAR_WIDTH } = STYLES;
const MOST_BARS = 2500;
const MOST_THIN_BARS = 300; // of one kind besides work
const MOST_DUE_DATES = 250;
const DIMMED = "#c9d3de";
const isWork = (kind) => !BAR_STYLES[kind].colour || BAR_STYLES[kind].labelled;

// The longest part of a span that none of the bars cover. They are sorted by their start.
function widestGap(from, to, bars) {
  let widest = [from, from];
  for (const [, start, end] of [...bars, [0, to, to]]) {
    if (Math.min(start, to) - from > widest[1] - widest[0]) widest = [from, Math.min(start, to)];
    from = Math.max(from, end);
  }
  return widest;
}

// What a Gantt chart draws at one moment. Only what is in view is drawn, and bars too many to tell apart are merged,
// so any size stays fluid.
class GanttTraces {
  constructor(chart) {
    this.chart = chart;
    this.data = chart.data;
    this.range = chart.range;
    const margin = 30 + 7 * Math.max(...this.data.machines.map((name) => name.length));
    this.perPixel = (this.range[1] - this.range[0]) / Math.max(300, chart.element.clientWidth - margin);
    this.hidesDetails = false;
    const kinds = Object.keys(BAR_STYLES).filter((kind) => this.data.bars[kind]?.length);
    const shown = Object.fromEntries(kinds.map((kind) => [kind, this.visible(kind, this.data.bars[kind])]));
    this.traces = kinds.map((kind) => this.trace(kind, shown[kind]));
    this.traces.push(...this.labels(shown), ...this.failureMarks(), ...this.dueMarks(), ...this.replanMarks());
  }

  // A bar is drawn at least a pixel wide, so a crowd of short stops would seem to fill the time.
  withoutCrowds(bars) {
    const wide = bars.filter((bar) => bar[2] - bar[1] >= this.perPixel);
    if (bars.length - wide.length <= MOST_THIN_BARS) return bars;
    this.hidesDetails = true;
    return wide;
  }

  // A merged bar keeps the job of one of its parts for its colour, and has the step -1.
  visible(kind, bars) {
    const [from, to] = this.range;
    const all = bars.filter((bar) => bar[2] >= from && bar[1] <= to);
    const inView = isWork(kind) ? all : this.withoutCrowds(all);
    const followed = inView.length > MOST_BARS ? inView.filter((bar) => this.chart.isFollowed(bar[3])).slice(0, MOST_BARS / 2) : [];
    let shown = inView;
    for (let width = (to - from) / 4000; shown.length + followed.length > MOST_BARS && width < 4 * (to - from); width *= 1.5) {
      shown = this.merged(inView, width);
    }
    return [...shown, ...followed];
  }

  // Neighbours are joined until they have this width. They take the colour that covers most of it.
  merged(bars, width) {
    const joined = [];
    let cover, most;
    for (const [row, from, to, job] of bars) {
      if (joined.at(-1)?.[0] !== row || from > joined.at(-1)[1] + width) {
        joined.push([row, from, to, job, -1]);
        [cover, most] = [new Map(), 0];
      }
      const [last, colour] = [joined.at(-1), this.chart.colourOf(job)];
      cover.set(colour, (cover.get(colour) ?? 0) + to - from);
      if (cover.get(colour) > most) [most, last[3]] = [cover.get(colour), job];
      last[2] = Math.max(last[2], to);
    }
    return joined;
  }

  describe(kind, [machine, from, to, job, step, , size, room]) {
    const lines = [`${BAR_STYLES[kind].name} on ${plain(this.data.machines[machine])}`, `${this.chart.when(from)} to ${this.chart.when(to)}`];
    if (job < 0 || step < 0) return lines.join("<br>");
    if (size) lines.push(`In a batch of ${size}, with room for ${room}`);
    if (step) {
      const route = this.data.routes[job];
      const number = this.data.numbers[job][step - 1];
      lines.unshift(`Step ${step} of ${route.length}${number ? `, operation ${plain(number)}` : ""}: ${plain(this.data.stages[route[step - 1]][0])}`);
    }
    return this.aboutJob(job, lines);
  }

  aboutJob(job, lines) {
    const { id, product = "", due, late } = this.data.jobs[job];
    const terms = due ? [`due ${due}${late ? `, late by ${late}` : ""}`] : [];
    return [`<b>${plain(id)}</b> ${plain(product)}`, ...lines, ...terms].join("<br>");
  }

  trace(kind, bars) {
    const style = BAR_STYLES[kind];
    // The jobs of a batch share its row, each in its own strip, so that the empty places show.
    const strips = bars.some((bar) => bar[6]);
    const width = strips ? bars.map((bar) => BAR_WIDTH / (bar[7] ?? 1)) : style.width ?? BAR_WIDTH;
    const offset = strips ? bars.map((bar) => BAR_WIDTH * (0.5 - ((bar[5] ?? 0) + 1) / (bar[7] ?? 1))) : style.offset;
    const edge = !isWork(kind) || bars.length > 600 ? 0 : 0.6;
    const outlined = (bar) => !style.colour && this.chart.outlinesLateOrders && bar[4] > 0 && this.data.jobs[bar[3]].late && this.chart.colourOf(bar[3]) !== DIMMED;
    return {
      type: "bar", orientation: "h", name: (kind === "work" && this.data.workName) || style.name, width, offset, opacity: style.opacity,
      showlegend: !(kind === "work" && this.chart.key), // the key stands for it
      y: bars.map((bar) => bar[0]), base: bars.map((bar) => this.chart.position(bar[1])), x: bars.map((bar) => bar[2] - bar[1]),
      customdata: bars.map((bar) => (bar[4] < 0 ? -1 : bar[3])), hovertext: bars.map((bar) => this.describe(kind, bar)), hoverinfo: "text",
      marker: {
        color: style.colour ?? bars.map((bar) => this.chart.colourOf(bar[3]) + (style.alpha ?? "")),
        pattern: style.pattern && { shape: style.pattern, fillmode: "overlay", fgcolor: "#fff", size: 6, solidity: 0.4 },
        line: {
          color: bars.map((bar) => (outlined(bar) ? STYLES.late : style.outline ?? "#fff")),
          width: bars.map((bar) => (outlined(bar) ? Math.min(2, (bar[2] - bar[1]) / this.perPixel / 6) : style.outline ? 0.8 : edge)),
        },
      },
    };
  }

  // Each stands in the widest part of its bar that is in view, and that neither closed hours nor a breakdown cover.
  labels(shown) {
    const covers = [...(shown.closed ?? []), ...(shown.down ?? []), ...(shown.crew ?? [])].sort((one, other) => one[1] - other[1]);
    const labels = [];
    for (const [kind, bars] of Object.entries(shown)) {
      if (!isWork(kind)) continue;
      for (const [row, start, end, job, step, , size] of bars) {
        const needed = job < 0 || step < 0 || size ? Infinity : this.perPixel * (6 * this.data.jobs[job].id.length + 4);
        if (end - start < needed) continue;
        const [from, to] = widestGap(Math.max(start, this.range[0]), Math.min(end, this.range[1]), covers.filter((cover) => cover[0] === row));
        const dark = kind === "tentative" || (kind !== "frozen" && this.chart.colourOf(job) === DIMMED);
        if (to - from >= needed) labels.push({ x: (from + to) / 2, row, text: plain(this.data.jobs[job].id), colour: dark ? "#1d2733" : "#fff" });
      }
    }
    return labels.length ? [{
      type: "scatter", mode: "text", name: "Labels", showlegend: false, hoverinfo: "skip", x: labels.map(({ x }) => this.chart.position(x)),
      y: labels.map(({ row }) => row), text: labels.map(({ text }) => text), textfont: { size: 10, color: labels.map(({ colour }) => colour) },
    }] : [];
  }

  // Rows of a machine number, a time and a job number.
  marks(kind, marks, above = 0) {
    const { name, symbol, colour } = MARK_STYLES[kind];
    return marks.length ? [{
      type: "scatter", mode: "markers", name, x: marks.map((mark) => this.chart.position(mark[1])), y: marks.map((mark) => mark[0] - above),
      customdata: marks.map((mark) => mark[2]), hovertext: marks.map((mark) => this.aboutJob(mark[2], [name])), cliponaxis: false,
      hoverinfo: "text", marker: { symbol, size: 10, color: colour, line: { color: "#fff", width: 1 } },
    }] : [];
  }

  inView(marks) {
    return marks.filter((mark) => mark[1] >= this.range[0] && mark[1] <= this.range[1]);
  }

  failureMarks() {
    const of = (kind) => (this.data.failures ?? []).filter(([outcome]) => outcome === kind).map(([, ...mark]) => mark);
    return ["rework", "scrap"].flatMap((kind) => this.marks(kind, this.inView(of(kind)).slice(0, MOST_BARS)));
  }

  // Too many would hide the bars. Those that are met give way first.
  dueMarks() {
    const all = this.inView(this.chart.followed === null ? this.data.dues ?? [] : this.chart.followedDueDates());
    const missed = all.filter((mark) => this.data.jobs[mark[2]].late);
    const met = all.filter((mark) => !this.data.jobs[mark[2]].late);
    this.hidesDetails ||= all.length > MOST_DUE_DATES;
    return [
      ...this.marks("met", all.length > MOST_DUE_DATES ? [] : met, BAR_WIDTH / 2),
      ...this.marks("missed", missed.length > MOST_DUE_DATES ? [] : missed, BAR_WIDTH / 2),
    ];
  }

  replanMarks() {
    const marks = (this.data.replans ?? []).filter((x) => x >= this.range[0] && x <= this.range[1]);
    const thinned = marks.filter((_, index) => index % Math.ceil(marks.length / MOST_BARS) === 0);
    return marks.length ? [{
      type: "scatter", mode: "markers", name: "Replan", x: thinned.map((x) => this.chart.position(x)), y: thinned.map(() => -0.85),
      marker: { symbol: "line-ns-open", size: 7, color: "#1d2733", line: { width: 0.7 } }, hoverinfo: "x+name",
    }] : [];
  }
}
