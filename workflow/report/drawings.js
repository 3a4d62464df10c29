// The forms in which the explorer draws an object; geomixed/plots/frames.py gives their numbers.
// Each takes the stage, all frames and its fixed settings, and returns a function that draws the
// chosen frame and the one compared. Scales follow from all frames, so that they stand still.

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const picture = (width, height, label, ...parts) =>
  shape("svg", { width, height, role: "img", "aria-label": label }, ...parts);
const text = (x, y, content, anchor = "middle", more = {}) =>
  shape("text", { x, y, "text-anchor": anchor, "dominant-baseline": "central", ...more }, content);
const line = (points, style) => shape("polyline", { points: points.join(" "), class: style });
const dot = ([cx, cy], r, style) => shape("circle", { cx, cy, r, class: style });
const digits = (value, count = 3) => String(Number(value.toPrecision(count))).replace(/^-/, "−");
const scale = ([low, high], from, to) => (value) => from + ((to - from) * (value - low)) / (high - low);

function cut(name, letters) {
  const half = Math.floor((letters - 1) / 2);
  return name.length > letters ? `${name.slice(0, half)}…${name.slice(-half)}` : name;
}

function extent(lists, margin = 0) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  const extra = high > low ? margin * (high - low) : Math.abs(low) / 10 || 1;
  return [low - extra, high + extra];
}

function ticks([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((times) => (high - low) / (power * times) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

const MARGIN = { left: 58, right: 16, top: 12, bottom: 44 };

function axes(width, height, xRange, yRange, xLabel, yLabel) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const [x, y] = [scale(xRange, left, right), scale(yRange, bottom, top)];
  const parts = [
    ...ticks(xRange, width / 70).flatMap((value) => [
      line([[x(value), top], [x(value), bottom]], "rule"),
      text(x(value), bottom + 12, digits(value, 8)),
    ]),
    ...ticks(yRange, 6).flatMap((value) => [
      line([[left, y(value)], [right, y(value)]], "rule"),
      text(left - 5, y(value), digits(value, 8), "end"),
    ]),
    text((left + right) / 2, height - 12, cut(xLabel, width / 8)),
    text(-(top + bottom) / 2, 11, yLabel, "middle", { transform: "rotate(-90)" }),
  ];
  return { parts, place: ([across, up]) => [x(across), y(up)] };
}

function curveDrawing(stage, frames, labels) {
  const half = frames[0].length / 2;
  const xRange = extent(frames.map((frame) => frame.subarray(0, half)));
  // A point mass would flatten all other curves, so the highest peaks may be cut off.
  const peaks = frames.map((frame) => Math.max(...frame.subarray(half))).sort((a, b) => a - b);
  const top = 1.05 * Math.min(peaks.at(-1), 8 * peaks[Math.floor(peaks.length / 2)]);
  return (chosen, compared) => {
    const width = stage.clientWidth;
    const height = Math.min(300, 0.75 * width);
    const { parts, place } = axes(width, height, xRange, [0, top], labels.x, labels.y);
    const points = ({ frame }) =>
      Array.from({ length: half }, (_, k) => place([frame[k], Math.min(top, frame[half + k])]));
    const floor = [half - 1, 0].map((k) => place([chosen.frame[k], 0]));
    parts.push(line([...points(chosen), ...floor], "area"));
    parts.push(line(points(compared), "compared"), line(points(chosen), "chosen"));
    stage.replaceChildren(picture(width, height, `${labels.y} of ${labels.x}`, ...parts));
  };
}

function mapDrawing(stage, frames, { observed, joined }) {
  const [east, north] = [0, 1].map((k) => extent([[...frames, ...observed].map((p) => p[k])], 0.04));
  return (chosen, compared) => {
    const width = stage.clientWidth;
    const height = Math.min(360, 0.85 * width);
    const { parts, place } = axes(width, height, east, north, "Longitude (degrees)", "Latitude (degrees)");
    parts.push(...observed.map((point) => dot(place(point), 1.8, "observed")));
    for (const [{ path, frame }, style] of [[compared, "compared"], [chosen, "chosen"]]) {
      // A step of over half a turn leaves the map on one side, and comes back on the other.
      const steps = path.slice(1).map((point, k) => [path[k], point]);
      const within = steps.filter(([from, to]) => Math.abs(to[0] - from[0]) < 180);
      if (joined) parts.push(...within.map((step) => line(step.map(place), style)));
      else parts.push(...path.map((point) => dot(place(point), 2.5, style)));
      parts.push(dot(place(frame), style === "chosen" ? 5 : 8, style));
    }
    stage.replaceChildren(picture(width, height, "The fitted places on a map", ...parts));
  };
}

function dialDrawing(stage, frames, { period, counts }) {
  return (chosen, compared) => {
    const [width, height] = [stage.clientWidth, Math.min(300, stage.clientWidth)];
    const [centre, radius] = [[width / 2, height / 2], height / 2 - 32];
    const at = (turns, length) => [
      centre[0] + length * Math.sin(2 * Math.PI * turns),
      centre[1] - length * Math.cos(2 * Math.PI * turns),
    ];
    const wedges = counts.map((count, k) => {
      const length = radius * Math.sqrt(count / Math.max(...counts));
      return line([centre, ...[-0.45, 0.45].map((side) => at((k + side) / counts.length, length))], "observed");
    });
    const marks = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((k) => [
      line([centre, at(k / 8, radius)], "rule"),
      text(...at(k / 8, radius + 18), digits((period * k) / 8)),
    ]);
    const needles = [[compared, "compared"], [chosen, "chosen"]].flatMap(([{ frame }, style]) => [
      line([centre, at(frame[0] / period, radius)], style),
      dot(at(frame[0] / period, radius), 4, style),
    ]);
    const parts = [dot(centre, radius, "rule"), ...marks, ...wedges, ...needles];
    stage.replaceChildren(picture(width, height, "The fitted angle on a dial", ...parts));
  };
}

function rowsDrawing(stage, frames, { names, ranges, oneScale }) {
  const ROW = 40;
  const extents = names.map((_, k) =>
    oneScale ? extent([...frames, ...ranges]) : extent([frames.map((frame) => frame[k]), ranges[k]]),
  );
  return (chosen, compared) => {
    const width = stage.clientWidth;
    const parts = names.flatMap((name, k) => {
      const [x, y] = [scale(extents[k], 16, width - 16), ROW * k + 32];
      const [from, to] = ranges[k].map(x);
      return [
        text(12, y - 16, cut(name, (width - 100) / 7), "start"),
        text(width - 12, y - 16, digits(chosen.frame[k]), "end"),
        line([[16, y], [width - 16, y]], "rule"),
        shape("rect", { x: from, y: y - 3, width: to - from, height: 6, class: "observed" }),
        dot([x(compared.frame[k]), y], 7, "compared"),
        dot([x(chosen.frame[k]), y], 3.5, "chosen"),
      ];
    });
    stage.replaceChildren(picture(width, ROW * names.length + 8, "The fitted values", ...parts));
  };
}

// From blue through white to red, for a share from -1 to 1.
function colour(share) {
  const end = share < 0 ? [33, 102, 172] : [178, 24, 43];
  return end.map((full) => 255 + (full - 255) * Math.min(1, Math.abs(share)));
}

function heatMap(side, valueAt, limit) {
  const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const pixels = new ImageData(side, side);
  for (let k = 0; k < side * side; k++) {
    pixels.data.set([...colour(valueAt(Math.floor(k / side), k % side) / limit), 255], 4 * k);
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas.toDataURL();
}

function matrixDrawing(stage, frames, { label, names, groups }) {
  const side = names.length;
  const cell = (row, column) => {
    const [first, second] = [Math.min(row, column), Math.max(row, column)];
    return first * side - (first * (first - 1)) / 2 + second - first;
  };
  const spans = Array.from(frames[0], (_, k) => frames.map((frame) => frame[k]));
  const limits = [
    Math.max(...extent(frames).map(Math.abs)),
    Math.max(...spans.map((values) => Math.max(...values) - Math.min(...values))) || 1,
  ];
  const [readout, panels] = [document.createElement("p"), document.createElement("div")];
  Object.assign(readout, { className: "readout", role: "status" });
  Object.assign(panels, { className: "matrices", tabIndex: 0, role: "application" });
  panels.ariaLabel = `${label} of each pair. The arrow keys move from cell to cell.`;
  stage.append(panels, readout);
  let cursor = [0, 1];
  let moveCursor;

  panels.addEventListener("keydown", (event) => {
    const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (step) {
      event.preventDefault();
      moveCursor(cursor.map((place, k) => place + step[k]));
    }
  });

  return (chosen, compared) => {
    const width = Math.floor(stage.clientWidth > 500 ? stage.clientWidth / 2 : stage.clientWidth);
    const left = 12 + 6 * Math.min(13, Math.max(...groups.map((name) => name.length)));
    const [top, size] = [28, Math.min(width - left - 8, 260)];
    const unit = size / side;
    const values = [
      (row, column) => chosen.frame[cell(row, column)],
      (row, column) => chosen.frame[cell(row, column)] - compared.frame[cell(row, column)],
    ];
    const marks = values.map(() => shape("rect", { width: unit + 2, height: unit + 2, fill: "none", stroke: "black" }));
    moveCursor = (place) => {
      const [row, column] = (cursor = place.map((k) => Math.max(0, Math.min(side - 1, k))));
      for (const mark of marks) {
        mark.setAttribute("x", left + column * unit - 1);
        mark.setAttribute("y", top + row * unit - 1);
      }
      // Frames are packed with a small error, which must not pass for a value.
      const shown = (value, limit) => digits(Math.abs(value) < limit / 500 ? 0 : value, 2);
      const [now, change] = values.map((valueAt, k) => shown(valueAt(row, column), limits[k]));
      readout.textContent = row === column
        ? "The diagonal is left blank."
        : `${names[row]} with ${names[column]}: ${now}, a difference of ${change}`;
    };
    const panel = (title, k) => {
      const image = shape("image", { x: left, y: top, width: size, height: size, style: "image-rendering: pixelated" });
      image.setAttribute("href", heatMap(side, values[k], limits[k]));
      for (const type of ["pointermove", "pointerdown"]) {
        image.addEventListener(type, ({ clientX, clientY }) => {
          const box = image.getBoundingClientRect();
          moveCursor([clientY - box.top, clientX - box.left].map((far) => Math.floor(far / unit)));
        });
      }
      return picture(
        width,
        top + size + 40,
        title,
        text(left + size / 2, 14, cut(title, 34)),
        image,
        shape("rect", { x: left, y: top, width: size, height: size, class: "rule" }),
        ...rowNames(groups, left - 4, top, unit),
        ...colourBar(left, top + size + 8, size, limits[k]),
        marks[k],
      );
    };
    panels.replaceChildren(...[`Chosen: ${label}`, "Chosen minus compared"].map(panel));
    moveCursor(cursor);
  };
}

// Each run of rows with one name gets it once, where there is room.
function rowNames(groups, x, top, unit) {
  const parts = [];
  let last = -Infinity;
  for (let first = 0, end = 1; first < groups.length; first = end++) {
    while (groups[end] === groups[first]) end++;
    const y = top + (unit * (first + end)) / 2;
    if (y - last >= 10) {
      parts.push(text(x, y, cut(groups[first], 13), "end", { "font-size": 10 }));
      last = y;
    }
  }
  return parts;
}

function colourBar(x, y, width, limit) {
  const STEPS = 21;
  const swatches = Array.from({ length: STEPS }, (_, k) => {
    const fill = `rgb(${colour((2 * k) / (STEPS - 1) - 1)})`;
    return shape("rect", { x: x + (width * k) / STEPS, y, width: width / STEPS + 0.5, height: 8, fill });
  });
  const labels = ["start", "middle", "end"].map((anchor, k) =>
    text(x + (width * k) / 2, y + 19, digits(limit * (k - 1), 2), anchor),
  );
  return [...swatches, ...labels];
}

const DRAWINGS = {
  curve: curveDrawing,
  map: mapDrawing,
  dial: dialDrawing,
  rows: rowsDrawing,
  matrix: matrixDrawing,
};
