// What a map shows, apart from where it is looked at from.

import { nameOf } from "../core/format.js";
import { linkId } from "../core/mesh.js";
import { PROGRESS_STATES, wordsFor } from "../core/words.js";
import { labelLines } from "./labels.js";

// From the shortest life to the longest. Lightness falls all the way, so the order needs no colour vision.
export const LIFE_COLOURS = ["#fbc926", "#8ccb5a", "#2aa792", "#2f74a0", "#45459c"];
// Lives within this part of one another are much the same, and should look it.
const LEAST_LIFE_SPAN = 0.2;
const SHORTEST_YEARS = 0.1;
const TROUBLED = ["silent", "no-path"];
// Alive, as far as is known. They must not look like the dead relay that cuts them off.
const AILING = ["cut-off", "faulty"];

/**
 * `point` replaces today's loads and lives with its own. `progress` shows a deployment's states in place of
 * lives. `lifeRange` fixes the colours, so that points can be compared.
 */
export function buildScene({ nodes, links, layout, point, progress, lifeRange, showUnused }) {
  const yearsOf = (node) => (point ? point.node_lifetime_years[node.id] : node.years_left) ?? null;
  const range = lifeRange ?? rangeOfLives(nodes.map(yearsOf));
  const marks = new Map();
  let first = null;
  for (const node of nodes.filter(({ id }) => layout.places.has(id))) {
    const [x, y] = layout.places.get(node.id);
    const years = yearsOf(node);
    const mark = { id: node.id, name: nameOf(node), state: node.state, x, y, years, shape: shapeOf(node) };
    mark.label = labelLines(mark.name);
    if (progress?.[node.id]) {
      mark.tone = wordsFor(PROGRESS_STATES, progress[node.id].state)[1];
      mark.shape = mark.tone === "error" ? "cross" : "dot";
    }
    if (!progress && years !== null && range) {
      mark.colour = lifeColour(years, range);
      if (mark.shape === "dot" && years < (first?.years ?? Infinity)) first = mark;
    }
    marks.set(node.id, mark);
  }
  const loads = point && new Map(point.loads.map(({ a, b, load }) => [linkId(a, b), load]));
  const lines = [];
  for (const link of links) {
    const id = linkId(link.a, link.b);
    const load = loads ? (loads.get(id) ?? 0) : link.load;
    const [a, b] = [marks.get(link.a), marks.get(link.b)];
    const kind = link.state === "banned" ? "down" : link.state;
    if (a && b && (load > 0 || showUnused || kind === "down")) lines.push({ id, a, b, load, kind });
  }
  lines.sort((a, b) => a.load - b.load);
  const mostLoad = lines.at(-1)?.load ?? 0;
  const used = lines.filter(({ load }) => load > 0);
  // From 0 to 1. Loads differ a hundredfold, and the lightest must still show.
  for (const line of used) line.weight = (line.load / mostLoad) ** 0.7;
  const meanWeight = used.reduce((sum, { weight }) => sum + weight, 0) / used.length;
  return { marks, lines, first, lifeRange: range, mostLoad, meanWeight, layout };
}

/** A few nodes that barely transmit would otherwise take most of the colours. */
export function rangeOfLives(lives, floor = Infinity) {
  const sorted = lives.filter((years) => years != null).sort((a, b) => a - b);
  if (!sorted.length) return null;
  const high = sorted[Math.floor(0.95 * (sorted.length - 1))];
  return [Math.min(sorted[0], floor, high * (1 - LEAST_LIFE_SPAN)), high];
}

function lifeColour(years, [low, high]) {
  const last = LIFE_COLOURS.length - 1;
  // By ratio: months against a year matter more than twenty years against thirty.
  const doublings = (life) => Math.log2((life + SHORTEST_YEARS) / (low + SHORTEST_YEARS));
  const position = Math.min(1, Math.max(0, doublings(years) / (doublings(high) || 1))) * last;
  const step = Math.min(last - 1, Math.floor(position));
  const channel = (stop, at) => parseInt(LIFE_COLOURS[stop].slice(at, at + 2), 16);
  const mixed = (at) => channel(step, at) + (channel(step + 1, at) - channel(step, at)) * (position - step);
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at))).join(" ")})`;
}

function shapeOf(node) {
  if (node.state === "base") return "base";
  if (node.state === "retired") return "retired";
  if (TROUBLED.includes(node.state)) return "cross";
  if (AILING.includes(node.state)) return "triangle";
  return node.mains ? "mains" : "dot";
}
