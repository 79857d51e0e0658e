// The controls of the decision table and of the interactive view. `rows` is in the order of the table's rows.
(() => {
  const rows = JSON.parse(document.getElementById("choices").textContent);
  const control = (id) => document.getElementById(id);
  const chosen = (prefix) => (row) =>
    row.case === control(`${prefix}-case`).value && row.period === control(`${prefix}-period`).value;

  const table = control("decisions");
  const headings = [...table.tHead.rows[0].cells];
  const FIRST_CRITERION = 4;
  rows.forEach((row, place) => (row.element = table.tBodies[0].rows[place]));
  table.classList.add("filtered");

  function filter() {
    const shown = rows.filter(chosen("table"));
    const last = control("table-all").checked ? Infinity : FIRST_CRITERION + +table.dataset.leading;
    const empty = headings.map(
      (_, column) =>
        column >= last || (column >= FIRST_CRITERION && !shown.some((row) => row.cells[column - FIRST_CRITERION])),
    );
    rows.forEach((row) => (row.element.hidden = true));
    shown.forEach((row) => (row.element.hidden = false));
    for (const line of [table.tHead.rows[0], ...shown.map((row) => row.element)]) {
      empty.forEach((hide, column) => (line.cells[column].hidden = hide));
    }
  }

  function sort(column) {
    const heading = headings[column];
    const now = heading.getAttribute("aria-sort");
    const rising = now ? now === "descending" : column === 0;
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    const number = (row) => (column < FIRST_CRITERION ? +row.efficient : row.cells[column - FIRST_CRITERION]?.value);
    const missing = (row) => column > 0 && number(row) == null; // always last
    const order = (a, b) =>
      column === 0 ? a.label.localeCompare(b.label, undefined, { numeric: true }) : number(a) - number(b);
    const sorted = [...rows].sort((a, b) =>
      missing(a) || missing(b) ? missing(a) - missing(b) : (rising ? 1 : -1) * order(a, b),
    );
    sorted.forEach((row) => table.tBodies[0].append(row.element));
  }

  // Plotly reads tags and entities in any text.
  const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

  function plot() {
    const [x, y] = ["plot-x", "plot-y"].map((id) => ({
      column: +control(id).value,
      title: plain(control(id).selectedOptions[0].textContent),
    }));
    const cell = (row, axis) => row.cells[axis.column];
    const shown = rows.filter(chosen("plot")).filter((row) => [x, y].every((axis) => cell(row, axis)?.value != null));
    const bars = (own, axis) => ({
      array: own.map((row) => (cell(row, axis).high ?? NaN) - cell(row, axis).value),
      arrayminus: own.map((row) => cell(row, axis).value - (cell(row, axis).low ?? NaN)),
      color: "#ccc",
      thickness: 1,
      width: 0,
    });
    const label = (row) =>
      [`<b>${plain(row.label)}</b>`, ...[y, x].map((axis) => `${axis.title}: ${cell(row, axis).text}`)].join("<br>");
    const traces = [false, true].map((efficient) => {
      const own = shown.filter((row) => row.efficient > 0 === efficient);
      return {
        name: efficient ? "efficient" : "other procedures",
        type: "scatter",
        mode: "markers",
        x: own.map((row) => cell(row, x).value),
        y: own.map((row) => cell(row, y).value),
        error_x: bars(own, x),
        error_y: bars(own, y),
        text: own.map(label),
        hoverinfo: "text",
        marker: { size: 10, color: efficient ? "#0072b2" : "#fff", line: { color: efficient ? "#0072b2" : "#666", width: 1.5 } },
      };
    });
    const nothing = { text: "One of these criteria is not given for this period.", showarrow: false, xref: "paper", yref: "paper" };
    const limit = (axis, name, other) =>
      "risk" in headings[FIRST_CRITERION + axis.column].dataset
        ? [{ type: "line", [`${name}0`]: 5, [`${name}1`]: 5, [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1, line: { color: "#d55e00", dash: "dash" } }]
        : [];
    const layout = {
      shapes: [...limit(x, "x", "y"), ...limit(y, "y", "x")],
      xaxis: { title: { text: x.title }, zeroline: false },
      yaxis: { title: { text: y.title }, zeroline: false },
      annotations: shown.length ? [] : [nothing],
      hovermode: "closest",
      showlegend: true,
      legend: { orientation: "h", y: 1.08 },
      margin: { t: 40, r: 20 },
      font: { size: 14 },
    };
    Plotly.react("explorer", traces, layout, { displayModeBar: false, responsive: true });
  }

  headings.forEach((heading, column) => heading.querySelector("button")?.addEventListener("click", () => sort(column)));
  ["case", "period", "all"].forEach((name) => control(`table-${name}`).addEventListener("change", filter));
  ["x", "y", "case", "period"].forEach((name) => control(`plot-${name}`).addEventListener("change", plot));
  control("explore").addEventListener("toggle", plot); // a folded plot has no size
  filter();
})();
