// The controls of each study's explorer. geomixed/report/explorer.py writes what it reads.
// Names come from users' files, so they enter the page as text nodes alone.

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function unpacked({ width, low, step, counts }) {
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const lows = new Float32Array(bytes(low));
  const steps = new Float32Array(bytes(step));
  const all = new (width === 1 ? Uint8Array : Uint16Array)(bytes(counts));
  return Array.from({ length: all.length / lows.length }, (_, frame) =>
    lows.map((lowest, k) => lowest + steps[k] * all[frame * lows.length + k]),
  );
}

function control({ label, options, ordered, start }) {
  const output = element("output", { ariaHidden: "true" });
  const input = ordered
    ? element("input", { type: "range", min: 0, max: options.length - 1 })
    : element("select", {}, ...options.map((text, k) => new Option(text, k)));
  input.value = start;
  input.ariaLabel = label;
  return {
    node: element("label", {}, ordered ? `${label}: ` : label, output, input),
    input,
    reset: () => (input.value = start),
    read() {
      const text = options[input.value];
      if (ordered) output.value = input.ariaValueText = text;
      return { index: Number(input.value), text: `${label}: ${text}` };
    },
  };
}

function summaryTable(names, chosen, compared) {
  const row = (name, tag, ...cells) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, name),
      ...cells.map((cell) => element(tag, { className: "number" }, cell)),
    );
  return [
    row("", "th", "Chosen", "Compared"),
    ...names.map((name, k) => row(name, "td", chosen[k], compared[k])),
  ];
}

function startExplorer(root) {
  const data = JSON.parse(root.querySelector("script").textContent);
  const frames = data.frames ? unpacked(data.frames) : [];
  const steps = data.time.options.length;
  const time = control({ ...data.time, start: steps - 1 });
  const covariates = data.controls.map(control);
  const hold = element("button", { type: "button", ariaPressed: "false" }, "Hold for comparison");
  const key = element("div", { className: "key" });
  const stage = element("div", { className: "stage" });
  const note = element("p", { className: "note", role: "status" });
  const table = element("table");
  const nodes = [time, ...covariates].map((each) => each.node);
  const alone = "There are too many combinations, so one covariate moves at a time.";
  const hint = data.crossed ? [] : [element("p", { className: "quiet" }, alone)];
  root.append(
    element("div", { className: "controls" }, ...nodes, hold, ...hint),
    element("div", {}, key, stage, note, table),
  );
  const draw = frames.length ? DRAWINGS[data.form](stage, frames, data.fixed) : null;
  let held = null;

  function state(step) {
    const setting = covariates.map((each) => each.read());
    const fit = data.fits[setting.map((each) => each.index).join()];
    const when = `${data.time.label}: ${data.time.options[step]}`;
    const text = [when, ...setting.map((each) => each.text)].join(" · ");
    const path = frames.slice(fit.first, fit.first + steps);
    return { fit, step, when, text, path, frame: path[step] };
  }

  function show() {
    const chosen = state(time.read().index);
    const compared = held ?? state(0);
    const fitted = "first" in chosen.fit;
    stage.hidden = table.hidden = key.hidden = !fitted;
    hold.disabled = !fitted && !held;
    note.textContent = chosen.fit.note;
    if (!fitted) return;
    if (![chosen, compared].every((each) => each.fit.reached[each.step])) {
      const which = chosen.fit.reached[chosen.step] ? "compared" : "chosen";
      note.append(` Few such subjects were seen at the ${which} time: the fit is extrapolated.`);
    }
    key.replaceChildren(
      element("span", {}, `Chosen. ${chosen.text}`),
      element("span", {}, `Compared. ${held ? held.text : compared.when}`),
    );
    const values = [chosen, compared].map((each) => each.fit.summaries[each.step]);
    table.replaceChildren(...summaryTable(data.summaries, ...values));
    draw(chosen, compared);
  }

  for (const moved of [time, ...covariates]) {
    moved.input.addEventListener("input", () => {
      if (!data.crossed && moved !== time) {
        covariates.filter((other) => other !== moved).forEach((other) => other.reset());
      }
      show();
    });
  }
  hold.addEventListener("click", () => {
    held = held ? null : state(time.read().index);
    hold.ariaPressed = String(Boolean(held));
    show();
  });
  addEventListener("resize", show);
  show();
}

document.querySelectorAll(".explorer").forEach(startExplorer);
