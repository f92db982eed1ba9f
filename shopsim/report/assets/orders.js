const ROWS_AT_ONCE = 100;
const LONG_TEXT = 32; // and more characters may take several lines
const TEXT_ORDER = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

// The table of orders, as report/order_table.py describes it. A click on a row follows its order in the Gantt chart.
class OrderTable {
  constructor(data, gantt) {
    this.data = data;
    this.gantt = gantt;
    this.orders = data.rows.map((row, rank) => {
      const [cells, times] = [row.slice(0, -1), row.at(-1)];
      const words = cells.map(([text]) => text).join("\n").toLowerCase();
      return { id: cells[0][0], cells, times, words, late: rank < data.late, stay: times.reduce((sum, [, ticks]) => sum + ticks, 0) };
    });
    this.longestStay = this.orders.reduce((longest, { stay }) => Math.max(longest, stay), 1);
    this.numeric = data.headings.map((_, column) => this.orders.some(({ cells }) => cells[column][1] !== null));
    this.table = document.getElementById("orders");
    this.search = document.getElementById("order-search");
    this.onlyLate = document.getElementById("only-late");
    this.more = document.getElementById("more-orders");
    this.table.tHead.append(element("tr", "", ...data.headings.map((name, column) => this.heading(name, column)), element("th", "text", "Where the time went")));
    document.getElementById("order-key").append(...colourKey(data.key));
    for (const control of [this.search, this.onlyLate]) control?.addEventListener("input", () => this.show());
    this.more.addEventListener("click", () => this.showMore());
    this.show();
  }

  heading(name, column) {
    const button = element("button", "", name);
    const cell = element("th", this.numeric[column] ? "" : "text", button);
    button.addEventListener("click", () => {
      const direction = cell.ariaSort === "ascending" ? -1 : 1;
      for (const other of cell.parentNode.cells) other.ariaSort = null;
      cell.ariaSort = direction > 0 ? "ascending" : "descending";
      this.sort(column, direction);
    });
    return cell;
  }

  // Empty cells come last in either direction.
  sort(column, direction) {
    const numeric = this.numeric[column];
    const value = ({ cells }) => (numeric ? cells[column][1] : cells[column][0] || null);
    const compare = numeric ? (one, other) => one - other : TEXT_ORDER.compare;
    this.orders.sort((first, second) => {
      const [one, other] = [value(first), value(second)];
      return one === null || other === null ? (one === null) - (other === null) : direction * compare(one, other);
    });
    this.show();
  }

  show() {
    const wanted = this.search.value.toLowerCase().split(/\s+/);
    this.found = this.orders.filter(({ words, late }) => (late || !this.onlyLate?.checked) && wanted.every((word) => words.includes(word)));
    const [found, all, leftOut] = [this.found.length, this.orders.length, this.data.leftOut].map((count) => count.toLocaleString("en"));
    const count = found === all ? `${all} order${all === "1" ? "" : "s"}` : `${found} of ${all} orders`;
    document.getElementById("order-count").textContent = count + (this.data.leftOut ? `; the other ${leftOut} are only in the tables` : "");
    this.table.tBodies[0].replaceChildren();
    this.table.parentNode.scrollTop = 0;
    this.showMore();
  }

  showMore() {
    const body = this.table.tBodies[0];
    body.append(...this.found.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE).map((order) => this.row(order)));
    this.more.hidden = body.rows.length === this.found.length;
  }

  row(order) {
    const cells = order.cells.map(([text], column) => element("td", this.numeric[column] ? "" : text.length > LONG_TEXT ? "text long" : "text", text));
    const parts = order.times.map(([use, ticks, words]) => {
      const part = Object.assign(element("span", ""), { title: `${this.data.uses[use][0]}: ${words}` });
      Object.assign(part.style, { width: `${(100 * ticks) / this.longestStay}%`, background: this.data.uses[use][1] });
      return part;
    });
    const row = element("tr", order.late ? "late" : "", ...cells, element("td", "", element("div", "split", ...parts)));
    row.classList.toggle("chosen", order === this.chosen);
    row.tabIndex = 0;
    row.addEventListener("click", () => this.choose(order, row));
    row.addEventListener("keydown", (event) => event.key === "Enter" && this.choose(order, row));
    return row;
  }

  // A second click lets the order go.
  choose(order, row) {
    this.chosen = order === this.chosen ? undefined : order;
    for (const other of this.table.tBodies[0].rows) other.classList.toggle("chosen", other === row && Boolean(this.chosen));
    const detail = document.getElementById("order-detail");
    const parts = [...order.times].sort((one, other) => other[1] - one[1]).map(([use, , words]) => `${this.data.uses[use][0]} ${words}`);
    detail.replaceChildren(element("b", "", order.id), `: ${parts.join(", ")}.`);
    detail.hidden = !this.chosen || !parts.length;
    this.gantt.find(this.chosen?.id ?? "");
    if (this.chosen) this.gantt.element.scrollIntoView({ block: "nearest" });
  }
}
