// Swaps in the report that the reader asks for, and reloads the page while its run goes on.
const RELOAD_MILLISECONDS = 3000;
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
// What the reader has chosen. It outlasts a reload. A report of null is the latest, whichever that is.
const state = history.state ?? {group: null, report: null, view: null, site: null, switches: {}, scroll: 0};
let group = data.groups[data.first], shown = group.reports.at(-1), asked = 0, isHeld = false;

function unpacked(packed) {
  const bytes = Uint8Array.from(atob(packed), letter => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

async function show(next, index = next.reports.length - 1) {
  const turn = ++asked, report = next.reports[index];
  const [timeline, html] = await Promise.all([
    next === group ? null : unpacked(next.timeline), report === shown ? null : unpacked(report.html),
  ]);
  if (turn !== asked) return;
  if (timeline !== null) byId("timeline").innerHTML = timeline;
  if (html !== null) byId("report").innerHTML = html;
  const isLatest = report === next.reports.at(-1), isNew = html !== null || !document.body.dataset.shown;
  [group, shown, state.report] = [next, report, isLatest ? null : report.at];
  document.querySelector("#groups .picked")?.classList.remove("picked");
  byId(`group-${data.groups.indexOf(group)}`)?.classList.add("picked");
  for (const [id, isOn] of Object.entries(state.switches)) if (byId(id)) byId(id).open = byId(id).checked = isOn;
  if (byId("slider")) showTimeline(index, isLatest);
  if (report.squares && isNew) {
    const home = MapView.around(group.reports.flatMap(({squares}) => squares ? [squares[0]] : []), data.radius);
    new MapView(document.querySelector(".mapped"), report.squares, home, data, state);
  }
  document.body.dataset.shown = index;
}

function showTimeline(index, isLatest) {
  const slider = byId("slider"), chart = document.querySelector("#timeline .chart");
  const cursor = chart.querySelector(".cursor") ?? chart.appendChild(document.createElement("i"));
  cursor.className = "cursor";
  cursor.style.left = `${100 * shown.x}%`;
  slider.value = index;
  slider.style.marginLeft = `${parseFloat(getComputedStyle(chart).marginLeft) - 8}px`;
  slider.style.width = `calc(100% - ${slider.style.marginLeft})`;
  slider.ariaValueText = shown.when;
  slider.oninput = () => show(group, +slider.value);
  chart.onpointerdown = chart.onpointermove = event => {
    const {left, width} = chart.getBoundingClientRect();
    if (event.buttons) show(group, closest(group, report => report.x - (event.clientX - left) / width));
  };
  for (const button of byId("timeline").querySelectorAll("button")) {
    button.onclick = () => show(group, +button.dataset.report);
  }
  byId("elsewhen").textContent = !isLatest && group.hasCurve && !document.querySelector(".curve")
    ? "Only the latest report has the curve of cost by the number of facilities." : "";
}

function closest({reports}, gap) {
  const gaps = reports.map(report => Math.abs(gap(report)));
  return gaps.indexOf(Math.min(...gaps));
}

function reloadSoon() {
  setTimeout(() => {
    if (byId("paused").checked || isHeld || document.hidden || String(getSelection())) return reloadSoon();
    history.replaceState({...state, scroll: scrollY}, "");
    location.reload();
  }, RELOAD_MILLISECONDS);
}

async function begin() {
  document.body.classList.add("scripts");
  data.groups.forEach((each, index) => {
    const name = byId(`group-${index}`)?.cells[0];
    if (!each || !name) return;
    const button = document.createElement("button");
    button.append(...name.childNodes);
    name.append(button);
    name.parentNode.onclick = async () => {
      Object.assign(state, {group: each.name, view: null, site: null});
      await show(each);
      document.querySelector(".headline").scrollIntoView({block: "nearest"});
    };
  });
  for (const type of ["change", "toggle"]) addEventListener(type, ({target}) => {
    if (target.matches(".unfold, details")) state.switches[target.id] = target.checked ?? target.open;
  }, true);
  for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
    addEventListener(type, () => isHeld = type === "pointerdown", true);
  }
  const chosen = data.groups.find(each => each?.name === state.group) ?? group;
  state.group = chosen.name;
  await show(chosen, state.report === null ? undefined : closest(chosen, report => report.at - state.report));
  if (history.state) scrollTo(0, state.scroll);
  history.replaceState(null, "");
  if (document.body.dataset.state === "running") reloadSoon();
}

if (window.DecompressionStream) begin();
