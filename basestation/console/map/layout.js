// Gives every node a place. It takes and returns plain data, so that it can run in a worker.

const MOST_PIVOTS = 300;
const ROUNDS = 24;
const LAST_RATE = 0.02;
// Too small a step to carry a node past its neighbours.
const GENTLE_RATE = 0.05;
// People know their way round the last picture, so a fresh one must have this much less stress to replace it.
const MUCH_BETTER = 0.1;
// The least distance between nodes that are laid out, as a part of an even spacing.
const GAP = 0.7;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * `given` has each node's [x, y] or null, and `pairs` the two indices of each link. If at least half of the
 * nodes have a position, the rest go beside their neighbours. If not, all are laid out by their links.
 * `before` is the last such layout, if any: each node's place in it or null, and its number of links.
 */
export function layOut(given, pairs, before = null) {
  const neighbours = given.map(() => []);
  for (const [a, b] of pairs) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const placed = given.filter(Boolean);
  const toScale = placed.length * 2 >= given.length && new Set(placed.map(String)).size > 1;
  const places = toScale ? besideNeighbours(given, neighbours) : byLinks(neighbours, pairs, before);
  // A layout fills its bounds less evenly than a building does.
  const spacing = spacingOf(places) * (toScale ? 1 : GAP);
  return { places, toScale, spacing, bounds: boundsOf(places), guessed: given.length - placed.length };
}

function boundsOf(places) {
  const [xs, ys] = [places.map(([x]) => x), places.map(([, y]) => y)];
  const [left, bottom] = [Math.min(...xs), Math.min(...ys)];
  return { left, bottom, width: Math.max(...xs) - left, height: Math.max(...ys) - bottom };
}

/** The distance between nodes, if they were spread evenly over their bounds. */
function spacingOf(places) {
  const { width, height } = boundsOf(places);
  return Math.max(Math.sqrt((width * height) / places.length), Math.max(width, height) / places.length) || 1;
}

function centreOf(places) {
  return [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
}

function besideNeighbours(given, neighbours) {
  const placed = given.filter(Boolean);
  const step = spacingOf(placed) / 2;
  const { left, bottom } = boundsOf(placed);
  const places = [...given];
  for (let progress = true; progress;) {
    progress = false;
    places.forEach((place, node) => {
      const near = place ? [] : neighbours[node].map((other) => places[other]).filter(Boolean);
      if (!near.length) return;
      places[node] = clearestNear(centreOf(near), step, places.filter(Boolean));
      progress = true;
    });
  }
  let strays = 0;
  return places.map((place) => place ?? [left + step * strays++, bottom - 2 * step]);
}

function clearestNear([x, y], reach, taken) {
  const tries = Array.from({ length: 16 }, (_, turn) => {
    const radius = reach * Math.sqrt(turn / 15);
    const place = [x + radius * Math.cos(turn * GOLDEN_ANGLE), y + radius * Math.sin(turn * GOLDEN_ANGLE)];
    return {
      place,
      room: Math.min(...taken.map((other) => Math.hypot(other[0] - place[0], other[1] - place[1]))),
    };
  });
  return tries.reduce((best, next) => (next.room > best.room ? next : best)).place;
}

/** Lays all nodes out by their links, as much like `before` as the links allow. */
function byLinks(neighbours, pairs, before) {
  const rows = hopRows(neighbours);
  const widest = Math.max(1, ...rows.map(({ hops }) => Math.max(...hops)));
  // Parts that no link joins stay just apart.
  const apart = withUnjoinedAt(widest * 0.6 + 1, rows);
  const spiral = neighbours.map((_, node) => {
    const radius = widest * Math.sqrt((node + 0.5) / neighbours.length);
    return [radius * Math.cos(node * GOLDEN_ANGLE), radius * Math.sin(node * GOLDEN_ANGLE)];
  });
  const fresh = byHops(spiral, neighbours, apart, widest ** 2);
  if (!isMuchTheSame(before, pairs)) return spread(levelled(fresh));
  const start = besideNeighbours(before.places, neighbours).map((place) => [...place]);
  // Parts that have just lost the node that joined them stay where they were.
  const joined = withUnjoinedAt(0, rows);
  const adjusted = byHops(start, neighbours, joined, GENTLE_RATE);
  const best = stress(fresh, joined) + MUCH_BETTER < stress(adjusted, joined) ? fresh : adjusted;
  return aligned(spread(best), before.places);
}

/** Not so while discovery brings nodes and links in floods: a first sketch must not fix the map for good. */
function isMuchTheSame(before, pairs) {
  if (!before) return false;
  const known = before.places.filter(Boolean).length;
  const amongKnown = pairs.filter(([a, b]) => before.places[a] && before.places[b]).length;
  return known > 1 && known >= before.places.length * (2 / 3) && amongKnown <= before.links * 1.5;
}

/** In a large mesh only the distances to some pivots count. */
function hopRows(neighbours) {
  const pivots = Math.min(neighbours.length, MOST_PIVOTS);
  return Array.from({ length: pivots }, (_, row) => {
    const pivot = Math.floor((row * neighbours.length) / pivots);
    return { pivot, hops: hopsFrom(pivot, neighbours) };
  });
}

/** A distance of 0 is left out of the layout. */
function withUnjoinedAt(distance, rows) {
  return rows.map(({ pivot, hops }) => ({ pivot, hops: Array.from(hops, (n) => (n < 0 ? distance : n)) }));
}

/**
 * Moves `places` so that distances on the page match distances in hops, by stochastic gradient descent on the
 * stress (Zheng, Pawar and Goodman, 2018).
 */
function byHops(places, neighbours, rows, firstRate) {
  for (let round = 0; round < ROUNDS; round++) {
    const rate = firstRate * (LAST_RATE / firstRate) ** (round / (ROUNDS - 1));
    for (const { pivot, hops } of rows) {
      for (let node = 0; node < places.length; node++) {
        const distance = hops[node];
        if (distance) pull(places[pivot], places[node], distance, Math.min(1, rate / distance ** 2));
      }
    }
    neighbours.forEach((others, node) => {
      for (const other of others) pull(places[node], places[other], 1, Math.min(1, rate));
    });
  }
  return places;
}

/** The mean over pairs of ((distance on the page − hops) / hops)². */
function stress(places, rows) {
  let sum = 0;
  for (const { pivot, hops } of rows) {
    const [x, y] = places[pivot];
    places.forEach((place, node) => {
      if (hops[node]) sum += (Math.hypot(place[0] - x, place[1] - y) / hops[node] - 1) ** 2;
    });
  }
  return sum / (rows.length * places.length);
}

/** Turned, shifted and if need be mirrored, to lie as near as it can to `targets` (orthogonal Procrustes). */
function aligned(places, targets) {
  const known = [...places.keys()].filter((node) => targets[node]);
  const [from, to] = [places, targets].map((all) => centreOf(known.map((node) => all[node])));
  const [plain, mirrored] = [1, -1].map((mirror) => {
    const centred = places.map(([x, y]) => [x - from[0], mirror * (y - from[1])]);
    const [along, across] = centreOf(
      known.map((node) => {
        const [[x, y], u, v] = [centred[node], targets[node][0] - to[0], targets[node][1] - to[1]];
        return [x * u + y * v, x * v - y * u];
      }),
    );
    return { centred, fit: Math.hypot(along, across), angle: Math.atan2(across, along) };
  });
  const { centred, angle } = mirrored.fit > plain.fit ? mirrored : plain;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return centred.map(([x, y]) => [to[0] + x * cos - y * sin, to[1] + x * sin + y * cos]);
}

function hopsFrom(start, neighbours) {
  const hops = new Int32Array(neighbours.length).fill(-1);
  const queue = [start];
  hops[start] = 0;
  for (const node of queue) {
    for (const other of neighbours[node]) {
      if (hops[other] >= 0) continue;
      hops[other] = hops[node] + 1;
      queue.push(other);
    }
  }
  return hops;
}

/** Moves two places `part` of the way to being `distance` apart. */
function pull(a, b, distance, part) {
  const dx = a[0] - b[0] || 1e-6;
  const dy = a[1] - b[1];
  const length = Math.sqrt(dx * dx + dy * dy);
  const move = (part * (length - distance)) / (2 * length);
  a[0] -= dx * move;
  a[1] -= dy * move;
  b[0] += dx * move;
  b[1] += dy * move;
}

/** Turns the longest way across the page, since screens are wide. */
function levelled(places) {
  const [centreX, centreY] = centreOf(places);
  const centred = places.map(([x, y]) => [x - centreX, y - centreY]);
  const [across, along] = centreOf(centred.map(([x, y]) => [2 * x * y, x * x - y * y]));
  const angle = Math.atan2(across, along) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return centred.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
}

/** Nodes that all hear one another land in a heap, so they are pushed apart. */
function spread(places) {
  const gap = spacingOf(places) * GAP;
  for (let round = 0; round < ROUNDS; round++) {
    const sorted = [...places].sort((a, b) => a[0] - b[0]);
    sorted.forEach((place, index) => {
      for (let next = index + 1; next < sorted.length && sorted[next][0] - place[0] < gap; next++) {
        const other = sorted[next];
        if (Math.hypot(place[0] - other[0], place[1] - other[1]) < gap) pull(place, other, gap, 0.8);
      }
    });
  }
  return places;
}
