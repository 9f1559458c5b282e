// Draws the body and the slices of a report. It needs no WebGL, and puts users' names on the page as text only.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const [WIDTH, HEIGHT, DENSITY] = [560, 440, 2];
const decode = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

// 256 colours through the given ones.
function palette(stops) {
  return Array.from({ length: 256 }, (_, level) => {
    const place = (level / 255) * (stops.length - 1), below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((from, channel) => from + (place - below) * (stops[below + 1][channel] - from));
  });
}
const RISING = palette([[38, 24, 96], [52, 84, 156], [30, 146, 150], [104, 200, 100], [250, 232, 60]]);
const SIGNED = palette([[10, 50, 120], [80, 150, 205], [250, 250, 250], [232, 120, 80], [130, 10, 30]]);
const PLAIN = palette([[190, 196, 204], [190, 196, 204]]);

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function number(x) {
  const rounded = Number(x.toPrecision(4)), size = Math.abs(rounded);
  return (size === 0 || (size >= 1e-3 && size < 1e5) ? String(rounded) : rounded.toExponential()).replace(/-/g, "−");
}

function ticks(from, to, most) {
  const least = (to - from) / most, decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((digit) => digit * decade >= least * (1 - 1e-9));
  const [first, last] = [Math.ceil(from / step - 1e-6), Math.floor(to / step + 1e-6)];
  return Array.from({ length: last - first + 1 }, (_, n) => (first + n) * step);
}

// A canvas with a caption above it, and room for controls below.
class View {
  constructor(title) {
    this.figure = add(document.getElementById("views"), "figure");
    add(this.figure, "figcaption", { textContent: title });
    this.canvas = add(this.figure, "canvas", { width: WIDTH * DENSITY, height: HEIGHT * DENSITY });
    this.pen = this.canvas.getContext("2d");
    this.pen.scale(DENSITY, DENSITY);
    this.pen.font = "13px Helvetica, Arial, sans-serif";
    this.pen.textBaseline = "middle";
  }

  // A slider over the labels, which can also run by itself.
  slider(labels, start, draw) {
    const row = add(this.figure, "div", { className: "control" }), fixed = labels.length < 2;
    const button = add(row, "button", { textContent: "Play", hidden: fixed });
    const input = add(row, "input", { type: "range", max: labels.length - 1, value: start, hidden: fixed });
    const output = add(row, "output", { textContent: labels[start] ?? "" });
    input.oninput = () => ((output.textContent = labels[input.value]), draw());
    let timer = null;
    const advance = () => ((input.value = (input.valueAsNumber + 1) % labels.length), input.oninput());
    button.onclick = () => {
      timer = timer ? clearInterval(timer) : setInterval(advance, Math.min(500, Math.max(50, 3000 / labels.length)));
      button.textContent = timer ? "Pause" : "Play";
    };
    return input;
  }

  choice(names, draw) {
    const select = add(this.figure.querySelector(".control"), "select", { onchange: draw, hidden: names.length < 2 });
    names.forEach((name) => add(select, "option", { textContent: name }));
    return select;
  }

  text(text, x, y, align = "center", upright = false) {
    const pen = this.pen;
    pen.save();
    pen.translate(x, y);
    pen.rotate(upright ? -Math.PI / 2 : 0);
    Object.assign(pen, { textAlign: align, fillStyle: "#111" }).fillText(text, 0, 0);
    pen.restore();
  }

  lines(segments, colour = "#222", width = 1) {
    const pen = Object.assign(this.pen, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
    pen.beginPath();
    segments.forEach(([x0, y0, x1, y1]) => (pen.moveTo(x0, y0), pen.lineTo(x1, y1)));
    pen.stroke();
  }

  // Stretches pixels over a rectangle.
  image(pixels, x, y, width, height) {
    const source = Object.assign(document.createElement("canvas"), { width: pixels.width, height: pixels.height });
    source.getContext("2d").putImageData(pixels, 0, 0);
    this.pen.drawImage(source, x, y, width, height);
  }

  colourBar(colours, from, to, label) {
    const [x, top, height] = [WIDTH - 92, 40, HEIGHT - 100], pixels = new ImageData(1, 256);
    colours.forEach((colour, level) => pixels.data.set([...colour, 255], 4 * (255 - level)));
    this.image(pixels, x, top, 14, height);
    for (const value of ticks(from, to, 6)) {
      const y = top + (height * (to - value)) / (to - from);
      this.lines([[x + 14, y, x + 18, y]]);
      this.text(number(value), x + 21, y, "left");
    }
    this.text(label, x + 14, top - 18);
  }
}

const body = data.body;
const vertices = Float64Array.from(decode(body.vertices, Int16Array), (x) => x / 32767);
const triangles = decode(body.triangles, Uint16Array);

// Fills the triangles into an image with a depth buffer. `placed` has x and y in pixels, and the nearness.
function render(side, placed, levels, colours) {
  const image = new ImageData(side, side), pixels = image.data, nearest = new Float32Array(side * side).fill(-1e30);
  for (let t = 0; t < triangles.length; t += 3) {
    const [i, j, k] = triangles.subarray(t, t + 3), a = placed[i], b = placed[j], c = placed[k];
    const [ux, uy, uz, vx, vy, vz] = [b[0] - a[0], b[1] - a[1], b[2] - a[2], c[0] - a[0], c[1] - a[1], c[2] - a[2]];
    const [nx, ny, nz] = [uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx];
    if (nz === 0) continue;
    const light = 0.55 + 0.45 * Math.max(0, (Math.sign(nz) * (0.88 * nz - 0.3 * nx - 0.37 * ny)) / Math.hypot(nx, ny, nz));
    const first = (axis) => Math.max(0, Math.ceil(Math.min(a[axis], b[axis], c[axis])));
    const last = (axis) => Math.min(side - 1, Math.max(a[axis], b[axis], c[axis]));
    const [left, right, top, bottom] = [first(0), last(0), first(1), last(1)];
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const u = ((x - a[0]) * vy - (y - a[1]) * vx) / nz, v = (ux * (y - a[1]) - uy * (x - a[0])) / nz;
        const nearness = a[2] + u * uz + v * vz, at = y * side + x;
        if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9 || nearness <= nearest[at]) continue;
        nearest[at] = nearness;
        const colour = colours[levels ? Math.round((1 - u - v) * levels[i] + u * levels[j] + v * levels[k]) : 0];
        for (let channel = 0; channel < 3; channel++) pixels[4 * at + channel] = light * colour[channel];
        pixels[4 * at + 3] = 255;
      }
    }
  }
  return image;
}

// The index of the frame with the most in it, which is the one to open with.
function fullest(count, weight) {
  const weights = Array.from({ length: count }, (_, frame) => weight(frame));
  return Math.max(0, weights.indexOf(Math.max(...weights)));
}

function showBody() {
  const view = new View(body.quantities.length ? "Surface currents" : "The body"), count = vertices.length / 3;
  const points = Array.from({ length: count }, (_, n) => vertices.subarray(3 * n, 3 * n + 3));
  const values = body.quantities.map((quantity) => decode(quantity.values, Uint8Array));
  const levelsOf = (which, frame) => values[which]?.subarray(frame * count, (frame + 1) * count);
  const start = fullest(body.frames.length, (frame) => levelsOf(0, frame)?.reduce((sum, x) => sum + x, 0) ?? 0);
  let [azimuth, elevation, zoom] = [-1, 0.45, 0.96 / Math.max(...points.map((point) => Math.hypot(...point)))];

  function draw(density = DENSITY) {
    const [sa, ca, se, ce] = [Math.sin(azimuth), Math.cos(azimuth), Math.sin(elevation), Math.cos(elevation)];
    const turn = ([x, y, z]) => [ca * y - sa * x, se * (ca * x + sa * y) - ce * z, ce * (ca * x + sa * y) + se * z];
    const half = (HEIGHT * density) / 2, quantity = body.quantities[choice.selectedIndex];
    const placed = points.map((point) => turn(point).map((x) => half * (1 + zoom * x)));
    const levels = levelsOf(choice.selectedIndex, slider.valueAsNumber);
    view.pen.clearRect(0, 0, WIDTH, HEIGHT);
    view.image(render(2 * half, placed, levels, quantity ? RISING : PLAIN), 16, 0, HEIGHT, HEIGHT);
    if (quantity) view.colourBar(RISING, 0, quantity.top, quantity.name);
    [..."xyz"].forEach((name, axis) => {
      const [x, y] = turn([0, 1, 2].map((other) => Number(other === axis)));
      view.lines([[42, HEIGHT - 42, 42 + 26 * x, HEIGHT - 42 + 26 * y]]);
      view.text(name, 42 + 35 * x, HEIGHT - 42 + 35 * y);
    });
  }
  const slider = view.slider(body.frames, start, draw);
  const choice = view.choice(body.quantities.map((quantity) => quantity.name), () => draw());
  add(view.figure, "p", { className: "note", textContent: `Drag to turn, Shift and scroll to zoom. ${body.note}` });

  let held = null;
  view.canvas.className = "turnable";
  view.canvas.onpointerdown = (event) => (held = event);
  addEventListener("pointerup", () => held && ((held = null), draw()));
  addEventListener("pointermove", (event) => {
    if (!held) return;
    azimuth -= 0.01 * (event.clientX - held.clientX);
    elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, elevation + 0.01 * (event.clientY - held.clientY)));
    held = event;
    draw(1);
  });
  view.canvas.onwheel = (event) => {
    if (!event.shiftKey) return;
    event.preventDefault();
    zoom = Math.max(0.3, Math.min(30, zoom * (event.deltaY + event.deltaX > 0 ? 0.9 : 1.1)));
    draw();
  };
  draw();
}

// Where the body cuts the plane of a slice, as segments in its two coordinates.
function outline(slice) {
  const [u, v] = slice.axes.map((axis) => axis.index), normal = 3 - u - v, segments = [];
  const coordinate = (vertex, axis) => body.center[axis] + body.radius * vertices[3 * vertex + axis];
  for (let t = 0; t < triangles.length; t += 3) {
    const segment = [0, 1, 2].flatMap((corner) => {
      const ends = [triangles[t + corner], triangles[t + ((corner + 1) % 3)]];
      const [a, b] = ends.map((vertex) => coordinate(vertex, normal) - slice.level);
      const between = (axis) => (b * coordinate(ends[0], axis) - a * coordinate(ends[1], axis)) / (b - a);
      return a > 0 === b > 0 ? [] : [between(u), between(v)];
    });
    if (segment.length) segments.push(segment);
  }
  return segments;
}

function showSlice(slice) {
  const view = new View(slice.title), [columns, rows] = slice.size, count = columns * rows, parts = slice.phasors ? 2 : 1;
  const components = slice.components.map((text) => Float32Array.from(decode(text, Int8Array), (x) => (x * Math.abs(x)) / 127 ** 2));
  const plane = (axis, frame, part) => components[axis].subarray((frame * parts + part) * count).subarray(0, count);
  const energy = (values) => values.reduce((sum, x) => sum + x * x, 0);

  // Both axes have one scale, unless that would leave a thin strip.
  const [across, up] = slice.axes, aspect = Math.max(0.2, Math.min(5, (up.to - up.from) / (across.to - across.from)));
  const width = Math.min(384, 384 / aspect), height = width * aspect;
  const [left, top] = [62 + (384 - width) / 2, 10 + (384 - height) / 2];
  const xOf = (x) => left + (width * (x - across.from)) / (across.to - across.from);
  const yOf = (y) => top + (height * (up.to - y)) / (up.to - up.from);
  const cut = outline(slice).map(([x0, y0, x1, y1]) => [xOf(x0), yOf(y0), xOf(x1), yOf(y1)]);

  function draw() {
    const [axis, frame, angle] = [choice.selectedIndex, slider.valueAsNumber, ((phase?.valueAsNumber ?? 0) * Math.PI) / 18];
    const planes = [0, 1, 2].map((a) => [plane(a, frame, 0), slice.phasors ? plane(a, frame, 1) : new Float32Array(count)]);
    const [cos, sin, pixels] = [Math.cos(angle), Math.sin(angle), new ImageData(columns, rows)];
    for (let n = 0; n < count; n++) {
      const share = axis < 3
        ? 0.5 + 0.5 * (planes[axis][0][n] * cos - planes[axis][1][n] * sin)
        : Math.hypot(...planes.flat().map((values) => values[n]));
      const colour = (axis < 3 ? SIGNED : RISING)[Math.round(255 * Math.max(0, Math.min(1, share)))];
      pixels.data.set([...colour, 255], 4 * ((rows - 1 - Math.floor(n / columns)) * columns + (n % columns)));
    }
    const pen = view.pen, [dx, dy] = [width / (columns - 1), height / (rows - 1)];
    pen.clearRect(0, 0, WIDTH, HEIGHT);
    pen.save();
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    // Samples are the centres of pixels, and the outer ones lie on the frame.
    view.image(pixels, left - dx / 2, top - dy / 2, width + dx, height + dy);
    view.lines(cut, axis < 3 ? "#111" : "#fff", 1.5);
    pen.restore();
    Object.assign(pen, { strokeStyle: "#222", lineWidth: 1 }).strokeRect(left, top, width, height);
    for (const value of ticks(across.from * across.factor, across.to * across.factor, Math.max(2, width / 55))) {
      const x = xOf(value / across.factor);
      view.lines([[x, top + height, x, top + height + 4]]);
      view.text(number(value), x, top + height + 15);
    }
    for (const value of ticks(up.from * up.factor, up.to * up.factor, Math.max(2, height / 55))) {
      const y = yOf(value / up.factor);
      view.lines([[left - 4, y, left, y]]);
      view.text(number(value), left - 7, y, "right");
    }
    view.text(across.label, left + width / 2, top + height + 34);
    view.text(up.label, left - 50, top + height / 2, "center", true);
    view.colourBar(axis < 3 ? SIGNED : RISING, axis < 3 ? -slice.top : 0, slice.top, choice.value + slice.unit);
  }
  const strongest = fullest(3, (axis) => energy(components[axis]));
  const start = slice.phasors ? 0 : fullest(slice.frames.length, (frame) => energy(plane(strongest, frame, 0)));
  // A standing wave vanishes everywhere at some phase, so the first one shown is its crest.
  const turned = (n) => {
    const [re, im, angle] = [plane(strongest, start, 0), plane(strongest, start, 1), (n * Math.PI) / 18];
    return re.map((x, at) => x * Math.cos(angle) - im[at] * Math.sin(angle));
  };
  const phases = Array.from({ length: 36 }, (_, n) => `ωt = ${10 * n}°`);
  const phase = slice.phasors ? view.slider(phases, fullest(18, (n) => energy(turned(n))), draw) : null;
  const slider = view.slider(slice.frames, start, draw);
  const choice = view.choice(["Ex", "Ey", "Ez", "|E|"], draw);
  choice.selectedIndex = strongest;
  draw();
}

showBody();
data.slices.forEach(showSlice);
