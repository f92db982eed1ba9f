{% include "gantt_traces.js" %}

const rowHeight = (rows) => (rows > 40 ? 16 : rows > 20 ? 22 : 28);

// A Gantt chart that can be zoomed and coloured, and in which an order can be followed.
class Gantt {
  constructor(id, data) {
    this.element = document.getElementById(id);
    this.data = data;
    this.range = data.span;
    this.followed = null; // the id of an order
    this.colouring = 0;
    this.key = document.getElementById(id + "-key");
    this.draw();
    this.element.on("plotly_relayout", (change) => this.zoomed(change));
    this.element.on("plotly_click", (click) => this.toggle(click.points[0].customdata ?? -1));
    const colours = document.getElementById(id + "-colour");
    data.colourings.forEach(({ name }) => colours?.add(new Option(name)));
    colours?.addEventListener("change", () => {
      this.colouring = colours.selectedIndex;
      this.draw();
    });
    document.getElementById(id + "-find")?.addEventListener("input", (event) => this.find(event.target.value.trim()));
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

  orderOf(job) {
    const about = this.data.jobs[job];
    return about?.order ?? about?.id ?? null;
  }

  isFollowed(job) {
    return this.followed !== null && this.orderOf(job) === this.followed;
  }

  toggle(job) {
    this.followed = this.isFollowed(job) ? null : this.orderOf(job);
    this.draw();
  }

  // Follows an order, or the order of a lot, and zooms in on its work and its due date.
  find(name) {
    this.followed = this.orderOf(this.data.jobs.findIndex((job) => job.id === name || job.order === name));
    const own = [...this.data.bars.work, ...this.data.bars.rework].filter((bar) => this.isFollowed(bar[3]));
    const [first, last] = this.data.span;
    const dues = this.followedDueDates().map((mark) => mark[1]).filter((due) => due <= 2 * last - first); // not "some day"
    const times = [...own.flatMap((bar) => [bar[1], bar[2]]), ...dues];
    if (own.length) {
      const [from, to] = [Math.min(...times), Math.max(...times)];
      this.range = [Math.max(first, from - (to - from) / 5), to + (to - from) / 5];
    } else if (!name) {
      this.range = this.data.span;
    }
    this.draw();
  }

  followedDueDates() {
    return (this.data.dues ?? []).filter((mark) => this.isFollowed(mark[2]));
  }

  colourOf(job) {
    const { key, entries } = this.data.colourings[this.colouring];
    return this.followed === null || this.isFollowed(job) ? key[entries[job] ?? 0]?.[1] ?? COLOURS[0] : DIMMED;
  }

  position(x) {
    return onAxis(x, this.data.dated);
  }

  when(x) {
    return this.data.dated ? this.position(x).slice(0, 16).replace("T", " ") : String(x);
  }

  get outlinesLateOrders() {
    return Boolean(this.key) && this.data.colourings[this.colouring].name !== "lateness";
  }

  showKey(hidesDetails) {
    const labelled = this.data.colourings[this.colouring].key.filter(([label]) => label);
    const notes = [
      !labelled.length && "The colours only tell orders apart.",
      this.outlinesLateOrders && this.data.jobs.some((job) => job.late) && "Late orders have a red outline.",
      hidesDetails && "Zoom in to see all due dates, setups and stops.",
    ];
    this.key.replaceChildren(...colourKey(labelled), notes.filter(Boolean).join(" "));
  }

  draw() {
    const { machines, stages, replans = [], now } = this.data;
    const { traces, hidesDetails } = new GanttTraces(this);
    if (this.key) this.showKey(hidesDetails);
    let row = -0.5;
    const shapes = stages.filter(([, count]) => count).map(([, count]) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: (row += count), y1: row, line: { color: "#c4cbd4", width: 1 },
    }));
    const upright = (x, line) => ({ type: "line", yref: "paper", x0: this.position(x), x1: this.position(x), y0: 0, y1: 1, line });
    if (now !== undefined) shapes.push(upright(now, { color: "#1d2733", width: 1.5 }));
    for (const [, due, job] of this.followedDueDates()) {
      shapes.push(upright(due, { color: MARK_STYLES[this.data.jobs[job].late ? "missed" : "met"].colour, width: 1.5, dash: "dash" }));
    }
    draw(this.element, traces, layout({
      height: 110 + rowHeight(machines.length) * machines.length, barmode: "overlay", hovermode: "closest", showlegend: true, shapes,
      xaxis: { type: this.data.dated ? "date" : "linear", range: this.range.map((x) => this.position(x)), title: { text: this.data.unit } },
      yaxis: { ...categories(machines), range: [machines.length - 0.5, replans.length ? -1.2 : -0.5], showgrid: false },
    }), { ...CONFIG, doubleClick: "autosize" });
  }
}
