// Gives every node a place. It takes and returns plain data, so that it can run in a worker.

const MOST_PIVOTS = 300;
const ROUNDS = 24;
// The least distance between nodes that are laid out, as a part of an even spacing.
const GAP = 0.7;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * `given` has each node's [x, y] or null, and `pairs` the two indices of each link. If at least half of the
 * nodes have a position, the rest go beside their neighbours. If not, all are laid out by their links.
 */
export function layOut(given, pairs) {
  const neighbours = given.map(() => []);
  for (const [a, b] of pairs) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const placed = given.filter(Boolean);
  const toScale = placed.length * 2 >= given.length && new Set(placed.map(String)).size > 1;
  const places = toScale ? besideNeighbours(given, neighbours) : spread(levelled(byHops(neighbours)));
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

/**
 * Makes distances on the page match distances in hops, by stochastic gradient descent on the stress
 * (Zheng, Pawar and Goodman, 2018). In a large mesh only links and distances to some pivots count.
 */
function byHops(neighbours) {
  const size = neighbours.length;
  const pivots = Math.min(size, MOST_PIVOTS);
  const rows = Array.from({ length: pivots }, (_, row) => {
    const pivot = Math.floor((row * size) / pivots);
    return { pivot, hops: hopsFrom(pivot, neighbours) };
  });
  const widest = Math.max(1, ...rows.map(({ hops }) => Math.max(...hops)));
  const places = neighbours.map((_, node) => {
    const radius = widest * Math.sqrt((node + 0.5) / size);
    return [radius * Math.cos(node * GOLDEN_ANGLE), radius * Math.sin(node * GOLDEN_ANGLE)];
  });
  for (let round = 0; round < ROUNDS; round++) {
    const rate = widest ** 2 * (0.02 / widest ** 2) ** (round / (ROUNDS - 1));
    for (const { pivot, hops } of rows) {
      for (let node = 0; node < size; node++) {
        // Parts that no link joins stay just apart.
        const distance = hops[node] < 0 ? widest * 0.6 + 1 : hops[node];
        if (distance) pull(places[pivot], places[node], distance, Math.min(1, rate / distance ** 2));
      }
    }
    neighbours.forEach((others, node) => {
      for (const other of others) pull(places[node], places[other], 1, Math.min(1, rate));
    });
  }
  return places;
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
