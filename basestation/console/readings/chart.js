// One channel's history, drawn by uPlot: the line, its spread, the target band and the gaps.

import { html, useEffect, useLayoutEffect, useRef, useState } from "../core/html.js";
import { useSize } from "../core/size.js";
import uPlot from "../vendor/uplot.js";
import { amount } from "./words.js";

const HEIGHT = 250;
const LEAST_DRAG_PIXELS = 8;
const DAY_SECONDS = 86400;
const LATE_START_STEPS = 2.5;
const format = (options) => {
  const formatter = new Intl.DateTimeFormat("en-GB", options);
  return (seconds) => formatter.format(seconds * 1000);
};
const clock = format({ timeStyle: "short" });
const clockWithSeconds = format({ timeStyle: "medium" });
const day = format({ day: "numeric", month: "short" });
const month = format({ month: "short", year: "numeric" });
const POINT_TIMES = {
  report: format({ dateStyle: "medium", timeStyle: "medium" }),
  hour: format({ dateStyle: "medium", timeStyle: "short" }),
  day: format({ dateStyle: "medium" }),
};

export function Chart({ curve, history, onZoom }) {
  const [frame, { width }] = useSize();
  const [index, setIndex] = useState(null);
  const plot = useRef();
  const shown = useRef();
  shown.current = { curve, history, onZoom };
  useLayoutEffect(() => {
    if (!width) return undefined;
    plot.current = new uPlot(options(width, frame.current, shown, setIndex), dataOf(curve), frame.current);
    return () => plot.current.destroy();
  }, [width]);
  useLayoutEffect(() => plot.current?.setData(dataOf(curve)), [curve]);
  useEffect(() => {
    const theme = matchMedia("(prefers-color-scheme: dark)");
    const repaint = () => plot.current?.redraw();
    theme.addEventListener("change", repaint);
    return () => theme.removeEventListener("change", repaint);
  }, []);
  return html`
    <div class="history-chart" ref=${frame} role="img" aria-label="Chart of ${curve.channel.name}"></div>
    <p class="readout small muted">${readout(curve, history.step, index)}</p>`;
}

function readout({ times, mean, least, most, channel }, step, index) {
  if (index === null || index >= times.length) return "";
  if (mean[index] === null) return "No readings";
  const spread =
    step === "report" ? "" : ` on average, from ${amount(least[index])} to ${amount(most[index])}`;
  return `${POINT_TIMES[step](times[index])}: ${amount(mean[index], channel.unit)}${spread}`;
}

const dataOf = ({ times, mean, least, most }) => [times, most, least, mean];
const secondsOf = (time) => Date.parse(time) / 1000;

function options(width, element, shown, onPoint) {
  const style = getComputedStyle(element);
  const colour =
    (name, alpha = "") =>
    () =>
      style.getPropertyValue(`--${name}`).trim() + alpha;
  const line = { stroke: colour("border"), width: 1 };
  const axis = { stroke: colour("muted"), font: `12px ${style.fontFamily}`, grid: line, ticks: line };
  const edge = { stroke: colour("accent", "40"), width: 0, points: { show: false } };
  const points = { show: true, size: 5, fill: colour("accent"), filter: (plot) => lonePoints(plot.data[3]) };
  function zoom(plot) {
    const { left, width } = plot.select;
    if (width >= LEAST_DRAG_PIXELS)
      shown.current.onZoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
    plot.setSelect({ width: 0, height: 0 }, false);
  }
  return {
    width,
    height: HEIGHT,
    legend: { show: false },
    cursor: { y: false, drag: { setScale: false }, points: { show: false } },
    scales: {
      // The whole time that was asked for, so that a gap at either end shows too.
      x: { range: () => [shown.current.history.since, shown.current.history.until].map(secondsOf) },
      y: { range: (_, least, most) => withBand(least, most, shown.current.curve.band) },
    },
    axes: [
      { ...axis, space: 75, size: 32, values: timeLabels },
      {
        ...axis,
        values: (_, ticks) => ticks.map((tick) => amount(tick)),
        size: (_, labels) => labelWidth(labels),
      },
    ],
    series: [{}, edge, edge, { stroke: colour("accent"), width: 1.5, points }],
    bands: [{ series: [1, 2], fill: colour("accent", "40") }],
    hooks: {
      drawAxes: [(plot) => paintBehind(plot, shown.current, colour)],
      setCursor: [(plot) => onPoint(plot.cursor.idx ?? null)],
      setSelect: [zoom],
    },
  };
}

function labelWidth(labels) {
  return 22 + 7 * Math.max(3, ...(labels ?? []).map((label) => label.length));
}

function withBand(least, most, { low, high }) {
  const values = [least, most, low, high].filter((value) => value != null);
  return values.length ? uPlot.rangeNum(Math.min(...values), Math.max(...values), 0.1, true) : [0, 1];
}

/** A reading with a gap on each side has no line to show it. */
function lonePoints(values) {
  const isLone = (index) => values[index] !== null && values[index - 1] == null && values[index + 1] == null;
  return [...values.keys()].filter(isLone);
}

function timeLabels(_plot, ticks, _axis, _space, stepSeconds) {
  if (stepSeconds >= 28 * DAY_SECONDS) return ticks.map(month);
  if (stepSeconds < 60) return ticks.map(clockWithSeconds);
  return ticks.map((tick) => (stepSeconds >= DAY_SECONDS || clock(tick) === "00:00" ? day : clock)(tick));
}

function paintBehind(plot, { curve, history }, colour) {
  const { ctx: pen, bbox: box } = plot;
  const x = (seconds) => plot.valToPos(seconds, "x", true);
  const y = (value, otherwise) => (value === null ? otherwise : plot.valToPos(value, "y", true));
  pen.save();
  pen.beginPath();
  pen.rect(box.left, box.top, box.width, box.height);
  pen.clip();
  const { low, high } = curve.band;
  if (low !== null || high !== null) {
    const [top, bottom] = [y(high, box.top - 9), y(low, box.top + box.height + 9)];
    pen.fillStyle = colour("good", "22")();
    pen.fillRect(box.left, top, box.width, bottom - top);
    pen.fillStyle = colour("good")();
    for (const limit of [top, bottom]) pen.fillRect(box.left, Math.round(limit), box.width, uPlot.pxRatio);
  }
  // At least a pixel wide, or a year's chart would hide a gap of some hours.
  pen.fillStyle = colour("muted", "38")();
  // The station marks a gap at the first missing point, so it cannot mark one that began before the chart.
  const [first = secondsOf(history.until), second = first] = curve.times;
  if (first - secondsOf(history.since) > LATE_START_STEPS * (second - first))
    pen.fillRect(box.left, box.top, x(first) - box.left, box.height);
  curve.mean.forEach((value, index) => {
    if (value !== null) return;
    const [from, to] = [x(curve.times[index]), x(curve.times[index + 1] ?? secondsOf(history.until))];
    pen.fillRect(from, box.top, Math.max(uPlot.pxRatio, to - from), box.height);
  });
  pen.fillStyle = colour("warning")();
  for (const { since } of history.changes)
    pen.fillRect(x(secondsOf(since)), box.top, uPlot.pxRatio, box.height);
  pen.restore();
}
