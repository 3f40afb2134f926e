// The explorer's map, on a canvas. A user's names only ever go into textContent and fillText.

const HOURS = 24;
const ALERT = "#e8650a";
const MOST_LABELLED = 45; // With no more buses than this in view, names and numbers are drawn.
const REACH = 7; // pixels

const amount = (value, digits = 2) =>
  Number.isFinite(value)
    ? (Math.abs(value) < 0.5 / 10 ** digits ? 0 : value)
        .toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits })
        .replace("-", "−")
    : "none";
const signed = (value, digits) => (value >= 0.5 / 10 ** digits ? "+" : "") + amount(value, digits);

function element(parent, tag, name, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.className = `ameskit-${name}`;
  return parent.appendChild(made);
}

// One hour's row of each array that the kernel sent.
function rows(day, hour) {
  const row = ({ buffer, byteOffset, byteLength }) => {
    const size = byteLength / HOURS;
    return new Float32Array(buffer.slice(byteOffset + hour * size, byteOffset + (hour + 1) * size));
  };
  const names = ["lmp", "zonal", "flow", "price", "power"];
  return day?.lmp && Object.fromEntries(names.map((name) => [name, row(day[name])]));
}

function busTitle(grid, k) {
  const [label, second] = [grid.buses[k], grid.busNames[k]];
  return (/^-?\d+$/.test(label) ? `Bus ${label}` : label) + (second ? ` (${second})` : "");
}

// The lines of the tip for a bus or a line.
function describe(grid, now, pinned, [kind, k]) {
  const change = (name, digits) =>
    pinned ? ` (${signed(now[name][k] - pinned[name][k], digits)} against the pin)` : "";
  if (!now.lmp.some(Number.isFinite))
    return [kind === "bus" ? busTitle(grid, k) : grid.lines[k], "This hour has no solution"];
  if (kind === "bus") {
    const here = grid.agents.map((_, j) => j).filter((j) => grid.agentBus[j] === k);
    const trade = (j) => {
      const verb = j < grid.gencos ? "sells" : j < grid.traders ? "buys" : "gives";
      const out = grid.out.includes(grid.agents[j]);
      return `${grid.agents[j]} ${out ? "is out" : `${verb} ${amount(now.power[j], 1)} MW`}`;
    };
    return [
      busTitle(grid, k),
      `LMP ${amount(now.lmp[k])} $/MWh${change("lmp", 2)}`,
      ...(now.zonal.length ? [`Zonal price ${amount(now.zonal[k])} $/MWh`] : []),
      ...here.slice(0, 6).map(trade),
      ...(here.length > 6 ? [`and ${here.length - 6} more`] : []),
    ];
  }
  const [from, to] = grid.ends[k].map((bus) => busTitle(grid, bus));
  const limit = grid.limits[k];
  return [
    `${grid.lines[k]}: ${from} to ${to}`,
    grid.out.includes(grid.lines[k])
      ? "Out of service"
      : `Flow ${amount(now.flow[k], 1)} MW${change("flow", 1)}`,
    limit === null ? "No limit" : `Limit ${amount(limit, 1)} MW`,
    k < grid.branches ? `Congestion price ${amount(now.price[k])} $/MWh` : "A link",
  ];
}

// What a search finds, as [title, kind, place], with whole names first.
function search(grid, text) {
  const wanted = text.trim().toLowerCase();
  const all = [
    ...grid.buses.map((label, k) => [busTitle(grid, k), "bus", k, label, grid.busNames[k]]),
    ...grid.lines.map((name, k) => [name, "line", k]),
    ...grid.agents.map((name, j) => [name, "bus", grid.agentBus[j]]),
  ];
  const names = ([title, , , ...more]) => [title, ...more].map((name) => name.toLowerCase());
  const whole = all.filter((entry) => names(entry).includes(wanted));
  const part = all.filter((entry) => names(entry)[0].includes(wanted) && !whole.includes(entry));
  return wanted ? [...whole, ...part].slice(0, 6) : [];
}

// Where things are on the screen, under the zoom and the pan.
class Camera {
  zoom = 1;
  pan = [0, 0];

  frame(grid, width, height) {
    const edge = grid.buses.length <= MOST_LABELLED ? 34 : 12;
    const ends = [0, 1].map((axis) => grid.points.reduce((top, p) => Math.max(top, p[axis]), 0));
    const span = grid.toScale ? ends.map((end) => Math.max(end, 1e-6)) : [1, 1];
    let size = [(width - 2 * edge) / span[0], (height - 2 * edge - 14) / span[1]];
    if (grid.toScale) size = size.map(() => Math.min(...size));
    this.centre = [width / 2, height / 2 - 7];
    this.points = grid.points.map(([x, y]) => [
      this.centre[0] + this.pan[0] + this.zoom * size[0] * (x - span[0] / 2),
      this.centre[1] + this.pan[1] - this.zoom * size[1] * (y - span[1] / 2),
    ]);
    this.inView = ([x, y]) => x >= 0 && x <= width && y >= 0 && y <= height;
    this.seen = Math.max(this.points.filter(this.inView).length, 1);
    this.radius = Math.max(Math.min(0.17 * Math.sqrt((width * height) / this.seen), 13), 1.6);
    // A line is its two ends, and the middle through which it bows.
    this.lines = grid.ends.map(([i, j], k) => {
      const [[x0, y0], [x1, y1], bow] = [this.points[i], this.points[j], grid.bows[k]];
      const middle = [(x0 + x1) / 2 + bow * (y1 - y0), (y0 + y1) / 2 - bow * (x1 - x0)];
      return [this.points[i], middle, this.points[j]];
    });
  }

  placeOf([kind, k]) {
    return kind === "bus" ? this.points[k] : this.lines[k][1];
  }

  zoomAt(point, factor) {
    factor = Math.min(Math.max(this.zoom * factor, 1), 2000) / this.zoom;
    this.zoom *= factor;
    this.pan = this.pan.map((pan, axis) => {
      const offset = point[axis] - this.centre[axis];
      return this.zoom > 1.001 ? offset - (offset - pan) * factor : 0;
    });
  }

  // Bring something to the centre, near enough to read.
  visit(target) {
    const [point, count] = [this.placeOf(target), this.points.length];
    if (count <= MOST_LABELLED && this.inView(point)) return;
    const gaps = this.points.map(([x, y]) => Math.hypot(x - point[0], y - point[1]));
    const near = gaps.sort((a, b) => a - b)[Math.min(12, count - 1)];
    const factor = Math.max(this.centre[1] / Math.max(near, 0.1), 1 / this.zoom);
    this.pan = this.pan.map((pan, axis) => (pan - point[axis] + this.centre[axis]) * factor);
    this.zoom *= factor;
  }

  at([x, y]) {
    const toSegment = ([x0, y0], [x1, y1]) => {
      const [dx, dy] = [x1 - x0, y1 - y0];
      const along = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0), 1);
      return Math.hypot(x - x0 - (along || 0) * dx, y - y0 - (along || 0) * dy);
    };
    const nearest = (kind, gaps, reach) => {
      const k = gaps.reduce((best, gap, j) => (gap < gaps[best] ? j : best), 0);
      return gaps[k] <= reach ? [kind, k] : null;
    };
    const toBuses = this.points.map((point) => Math.hypot(x - point[0], y - point[1]));
    const toLines = this.lines.map(([a, b, c]) => Math.min(toSegment(a, b), toSegment(b, c)));
    return nearest("bus", toBuses, this.radius + 3) ?? nearest("line", toLines, REACH);
  }
}

function paint(pen, camera, grid, now, colourOf, marked, theme) {
  const { radius, seen } = camera;
  const labelled = seen <= MOST_LABELLED;
  const isMarked = (kind, k) => marked.some((mark) => mark?.[0] === kind && mark[1] === k);
  const write = (text, [x, y], colour) => {
    Object.assign(pen, { strokeStyle: theme.paper, fillStyle: colour, lineWidth: 3 });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  };
  const trace = (lines, colour, width, dashes = []) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const k of lines) camera.lines[k].forEach((p, j) => pen[j ? "lineTo" : "moveTo"](...p));
    pen.stroke();
    pen.setLineDash([]);
  };
  Object.assign(pen, { font: `11px ${theme.font}`, textAlign: "center", lineJoin: "round" });
  pen.textBaseline = "middle";

  const out = new Set(grid.out);
  const [all, thin] = [grid.lines.map((_, k) => k), labelled ? 1.6 : 0.7];
  const [binds, isOut] = [(k) => now.price[k] > 1e-6, (k) => out.has(grid.lines[k])];
  trace(all.filter((k) => isMarked("line", k)), theme.brand, 8);
  trace(all.filter((k) => k < grid.branches && !isOut(k)), theme.faint, thin);
  trace(all.filter((k) => k >= grid.branches && !isOut(k)), "#aa3377", 1.6, [7, 3]);
  trace(all.filter(isOut), theme.ink, 1.2, [2, 4]);
  trace(all.filter(binds), ALERT, 3.2);

  const sells = new Set(grid.agentBus.slice(0, grid.gencos));
  camera.points.forEach(([x, y], k) => {
    if (!camera.inView([x, y])) return;
    const size = isMarked("bus", k) ? Math.max(radius, 5) : radius;
    pen.beginPath();
    if (sells.has(k)) pen.rect(x - size, y - size, 2 * size, 2 * size);
    else pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.fillStyle = colourOf(k) ?? theme.paper;
    pen.fill();
    pen.strokeStyle = isMarked("bus", k) ? theme.brand : theme.faint;
    pen.lineWidth = isMarked("bus", k) ? 3 : 0.8;
    if (radius > 3 || isMarked("bus", k)) pen.stroke();
  });
  if (!labelled) return;

  // Labels go on in order of importance, and one that would cover another is left off.
  const taken = [];
  const label = (text, [x, y], colour) => {
    const half = pen.measureText(text).width / 2 + 1;
    if (taken.some(([u, v, w]) => Math.abs(u - x) < w + half && Math.abs(v - y) < 11)) return;
    taken.push([x, y, half]);
    write(text, [x, y], colour);
  };
  const flowing = all.filter((k) => camera.inView(camera.lines[k][1]));
  for (const k of flowing.filter((k) => Math.abs(now.flow[k]) > 0.05)) {
    const [[x0, y0], middle, [x1, y1]] = camera.lines[k];
    const turn = Math.atan2(y1 - y0, x1 - x0) + (now.flow[k] < 0 ? Math.PI : 0);
    pen.beginPath();
    for (const corner of [turn, turn + 2.5, turn - 2.5])
      pen.lineTo(middle[0] + 6 * Math.cos(corner), middle[1] + 6 * Math.sin(corner));
    pen.fillStyle = binds(k) ? ALERT : theme.faint;
    pen.fill();
  }
  camera.points.forEach(([x, y], k) => {
    const name = grid.buses[k].length > 12 ? `${grid.buses[k].slice(0, 11)}…` : grid.buses[k];
    const price = seen <= 20 && Number.isFinite(now.lmp[k]) ? `: $${amount(now.lmp[k], 1)}` : "";
    if (camera.inView([x, y])) label(name + price, [x, y + radius + 8], theme.ink);
  });
  for (const k of flowing.filter((k) => Number.isFinite(now.flow[k]) && !isOut(k))) {
    const [[x0, y0], [x, y], [x1, y1]] = camera.lines[k];
    const place = Math.abs(x1 - x0) > Math.abs(y1 - y0) ? [x, y - 11] : [x + 19, y];
    if (binds(k) || Math.hypot(x1 - x0, y1 - y0) > 45)
      label(amount(Math.abs(now.flow[k]), 0), place, binds(k) ? ALERT : theme.soft);
  }
}

function render({ model, el }) {
  el.classList.add("ameskit-map", "mathjax_ignore", "tex2jax_ignore");
  const tools = element(el, "div", "tools");
  const box = element(tools, "input", "search", { type: "search", placeholder: "Find a name" });
  box.setAttribute("aria-label", "Find a bus, a line or a trader");
  const button = (textContent, title, onclick) =>
    element(tools, "button", "tool", { textContent, title, onclick });
  const stage = element(el, "div", "stage");
  const canvas = element(stage, "canvas", "canvas");
  const [key, found, tip, excuse] = ["key", "found", "tip", "excuse"].map((name) =>
    element(stage, "div", name, { hidden: true }),
  );
  const [low, bar, high] = ["low", "bar", "high"].map((name) => element(key, "span", name));
  const readout = element(el, "div", "readout");
  const camera = new Camera();
  let [now, pinned, hovered, told, drag, byChange, waiting] = [null, null, null, null, null, true];

  function colouring() {
    const change = pinned && byChange && now.lmp.map((price, k) => price - pinned.lmp[k]);
    const most = change && change.reduce((top, gap) => Math.max(top, Math.abs(gap) || 0), 0.5);
    const [least, top] = change ? [-most, most] : model.get("today").scale;
    const colours = model.get("colours")[change ? "change" : "lmp"];
    const beyond = (test, sign) => ((change || now.lmp).some(test) ? sign : "");
    const [under, over] = [beyond((x) => x < least - 0.05, "≤"), beyond((x) => x > top + 0.05, "≥")];
    low.textContent = `${change ? "Change in LMP" : "LMP"} ${under}${amount(least, 1)}`;
    high.textContent = `${over}${amount(top, 1)} $/MWh`;
    bar.style.background = `linear-gradient(to right, ${colours})`;
    return (k) => {
      const share = ((change || now.lmp)[k] - least) / (top - least);
      return colours[Math.round(Math.min(Math.max(share, 0), 1) * (colours.length - 1))];
    };
  }

  function draw() {
    waiting = false;
    const [grid, today, hour] = ["grid", "today", "hour"].map((name) => model.get(name));
    const [width, height, dots] = [stage.clientWidth, stage.clientHeight, devicePixelRatio];
    [now, pinned] = [rows(today, hour), rows(today.pinned, hour)];
    Object.assign(canvas, { width: width * dots, height: height * dots });
    readout.textContent = readout.title = today.readout?.[hour] ?? "";
    [excuse.textContent, excuse.hidden, key.hidden] = [today.excuse, !!now, !now];
    [mode.hidden, mode.textContent] = [!pinned, byChange ? "Show LMP" : "Show change"];
    const target = now && (hovered ?? told);
    tip.hidden = !target;
    if (!now || !width) return;
    const style = getComputedStyle(el);
    const [ink, soft, faint, paper, brand] = ["ink", "soft", "faint", "paper", "brand"].map((name) =>
      style.getPropertyValue(`--ameskit-${name}`),
    );
    const pen = canvas.getContext("2d");
    pen.scale(dots, dots);
    camera.frame(grid, width, height);
    const theme = { ink, soft, faint, paper, brand, font: style.fontFamily };
    paint(pen, camera, grid, now, colouring(), [hovered, model.get("selected")], theme);
    if (target) {
      tip.textContent = describe(grid, now, pinned, target).join("\n");
      const [x, y] = camera.placeOf(target);
      const left = x + 16 + tip.offsetWidth < width ? x + 16 : x - 16 - tip.offsetWidth;
      tip.style.left = `${Math.max(Math.min(left, width - tip.offsetWidth), 0)}px`;
      tip.style.top = `${Math.max(Math.min(y + 20, height - tip.offsetHeight), 0)}px`;
    }
  }
  const redraw = () => (waiting ||= requestAnimationFrame(draw));

  function select(target, visit) {
    if (visit) camera.visit(target);
    [told, found.hidden] = [visit ? target : null, true];
    model.set("selected", target ?? []);
    model.save_changes();
    redraw();
  }
  const extreme = (sign) => () => {
    const rank = (k) => (Number.isNaN(now.lmp[k]) ? -Infinity : sign * now.lmp[k]);
    if (now) select(["bus", now.lmp.reduce((b, _, k) => (rank(k) > rank(b) ? k : b), 0)], true);
  };
  const zoom = (factor) => () => now && (camera.zoomAt(camera.centre, factor), redraw());
  button("Dearest", "Go to the highest LMP", extreme(1));
  button("Cheapest", "Go to the lowest LMP", extreme(-1));
  button("+", "Zoom in", zoom(1.6));
  button("−", "Zoom out", zoom(1 / 1.6));
  button("Fit", "Show the whole grid", zoom(1e-9));
  const mode = button("", "Colour by LMP, or by its change", () => ((byChange = !byChange), redraw()));

  box.oninput = () => {
    const matches = now ? search(model.get("grid"), box.value) : [];
    found.replaceChildren(matches.length ? "" : "Nothing has that name");
    for (const [textContent, kind, k] of matches)
      element(found, "button", "match", { textContent, onclick: () => select([kind, k], true) });
    found.hidden = !box.value.trim();
  };
  box.onkeydown = (event) => {
    if (event.key === "Enter") found.querySelector("button")?.click();
    if (event.key === "Escape") found.hidden = true;
  };

  const pointOf = (event) => [event.offsetX, event.offsetY];
  canvas.onpointerdown = (event) => {
    drag = now && event.button === 0 && { from: pointOf(event), pan: camera.pan, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!now) return;
    const shift = drag && pointOf(event).map((value, axis) => value - drag.from[axis]);
    if (drag && (drag.moved ||= Math.hypot(...shift) > 3))
      camera.pan = drag.pan.map((pan, axis) => pan + shift[axis]);
    const before = String(hovered);
    hovered = drag?.moved ? null : camera.at(pointOf(event));
    canvas.style.cursor = hovered ? "pointer" : "grab";
    if (drag || told || before !== String(hovered)) ((told = null), redraw());
  };
  canvas.onpointerup = (event) => {
    if (drag && !drag.moved) select(camera.at(pointOf(event)));
    drag = null;
  };
  canvas.onpointerleave = () => ((hovered = null), redraw());
  canvas.onwheel = (event) => {
    event.preventDefault();
    if (now) camera.zoomAt(pointOf(event), Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)));
    redraw();
  };

  for (const name of ["today", "hour", "selected"]) model.on(`change:${name}`, redraw);
  model.on("change:grid", () => ((hovered = told = null), redraw()));
  const [sizes, themes] = [new ResizeObserver(redraw), new MutationObserver(redraw)];
  sizes.observe(stage);
  themes.observe(document.body, { attributes: true });
  return () => (sizes.disconnect(), themes.disconnect());
}

export default { render };
