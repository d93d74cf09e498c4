// A map in plain SVG, since Plotly's own maps fetch their base layers. One colour scale holds for all times.

function sequentialColour(share) {
  const at = Math.min(Math.max(share, 0), 1) * (SEQUENTIAL.length - 1);
  const below = Math.min(Math.floor(at), SEQUENTIAL.length - 2);
  const channel = (position, n) => parseInt(SEQUENTIAL[position].slice(n, n + 2), 16);
  return `rgb(${[1, 3, 5].map((n) => Math.round(channel(below, n) + (at - below) * (channel(below + 1, n) - channel(below, n))))})`;
}

function mapScale(title, low, high) {
  const colours = element("div", { className: "colours" });
  colours.style.background = `linear-gradient(to right, ${SEQUENTIAL})`;
  const ticks = [low, (low + high) / 2, high].map((value) => element("span", {}, readable(value)));
  return element("div", { className: "scale" }, title, colours, element("div", { className: "ticks" }, ...ticks));
}

function playButton(slider, show) {
  let timer = null;
  const stop = () => {
    timer = clearInterval(timer);
    button.textContent = "Play";
  };
  const advance = () => {
    slider.stepUp();
    show();
    if (slider.value === slider.max || !slider.isConnected) stop();
  };
  const toggle = () => {
    if (timer) return stop();
    if (slider.value === slider.max) slider.value = 0;
    button.textContent = "Pause";
    timer = setInterval(advance, Math.min(500, Math.max(60, 8000 / slider.max)));
  };
  const button = element("button", { onclick: toggle }, "Play");
  return button;
}

KINDS.map = {
  draw(body, figure) {
    const [least, most] = extent(figure.values);
    const low = Math.min(least, 0);
    const high = most > low ? most : low + 1;
    const regions = figure.paths.map((d) => shape("path", { d }, shape("title")));
    const picture = shape("svg", { class: regions.length > 500 ? "map dense" : "map", viewBox: `0 0 ${figure.size.join(" ")}` });
    for (const region of regions) picture.append(region);
    const totals = figure.values.map((row) => row.reduce((sum, value) => sum + value, 0));
    const slider = element("input", { type: "range", min: 0, max: figure.times.length - 1, ariaLabel: figure.time_title });
    slider.value = totals.indexOf(extent([totals])[1]);
    const shown = element("output");
    const show = () => {
      shown.textContent = `${figure.time_title} ${figure.times[slider.value] ?? ""}`;
      figure.values[slider.value]?.forEach((value, n) => {
        regions[n].setAttribute("fill", value === null ? "#d9dde1" : sequentialColour((value - low) / (high - low)));
        regions[n].firstChild.textContent = `${figure.regions[n]}: ${readable(value)}`;
      });
    };
    slider.oninput = show;
    body.append(picture, mapScale(figure.value_title, low, high), element("div", { className: "slider" }, playButton(slider, show), slider, shown));
    show();
  },
  rows: (figure) => [
    [figure.time_title, "region", figure.value_title],
    ...figure.times.flatMap((time, row) => figure.regions.map((region, column) => [time, region, figure.values[row][column]])),
  ],
};
