function tile([name, state, job, oee]) {
  const detail = element("span", "note", `${state.replaceAll("_", " ")} ${job}`);
  const node = element("div", "tile", element("span", "note right", `OEE ${(100 * oee).toFixed(0)}%`), element("b", "", name), detail);
  node.style.borderLeftColor = STATE_COLOURS[state];
  return node;
}

function stage([name, waiting, machines, shared]) {
  const note = shared.length ? [element("p", "note", `Shares ${shared.join(", ")}`)] : [];
  return element("div", "", element("span", "note right", `${waiting} waiting`), element("b", "", name), ...machines.map(tile), ...note);
}

function crew([name, onShift, atWork, size, waiting]) {
  const detail = element("span", "note", onShift ? `${atWork} of ${size} at work` : "off shift");
  const node = element("div", "tile", element("b", "", "Crew"), detail);
  node.style.borderLeftColor = STATE_COLOURS[!onShift ? "off_shift" : atWork ? "busy" : "idle"];
  return element("div", "", element("span", "note right", `${waiting} waiting`), element("b", "", name), node);
}

let chart;

async function refresh() {
  const status = document.getElementById("status");
  try {
    const state = await (await fetch("state")).json();
    status.textContent = state.status;
    document.getElementById("cards").replaceChildren(
      ...state.cards.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))),
    );
    document.getElementById("floor").replaceChildren(...state.stages.map(stage), ...state.crews.map(crew));
    if (chart) chart.show(state.gantt, state.gantt.span);
    else chart = new Gantt("gantt", state.gantt);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    status.textContent = "The plant is not answering. This is the last that it showed.";
  }
  setTimeout(refresh, 500);
}

refresh();
