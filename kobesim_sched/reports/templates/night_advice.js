// Which star to observe, looked up in the tables that came with the page; it knows nothing of the
// sky itself. A star is its place in those tables, and a time is in seconds from dusk.
const queued = tables.skies[tables.ownSky].planned;
const starName = star => boxes[star].dataset.target;

// The visit that each ticked box stands for. A tick that was made on this revision has its own box.
// Any other takes a row only if the star would otherwise get more visits than it may have.
function visitsByBox(visits) {
  const taken = new Map(), others = [];
  const freeBoxes = name => boxes.filter(box => box.dataset.target === name && !taken.has(box));
  for (const visit of visits) {
    const here = visit.find(tick => tick.revision === tables.log.revision);
    const own = freeBoxes(nameOf(visit[0])).find(box => Number(box.dataset.visit) === here?.visit);
    if (own) taken.set(own, visit);
    else others.push(visit);
  }
  for (const visit of others) {
    const name = nameOf(visit[0]), time = timeOf(visit[0]), free = freeBoxes(name);
    const isEarlier = time === null || time < tables.from || tables.ticks.some(t => t.id === visit[0].id);
    const open = free.map(box => boxes.indexOf(box)).filter(star => star < rows.length);
    const made = visits.filter(other => nameOf(other[0]) === name).length;
    const holding = open.find(star => tables.winds[0][star].some(([a, b]) => a <= time && time <= b));
    const row = open.length > tables.visits[open[0]] - made ? boxes[holding ?? open[0]] : undefined;
    const box = (isEarlier && free.find(box => boxes.indexOf(box) >= rows.length)) || row;
    if (box) taken.set(box, visit);
  }
  return taken;
}

function situation() {
  const visits = visitsMade(), byBox = visitsByBox(visits), sky = tables.skies[byId("sky").value];
  const timed = visits.map(visit => visit[0]).filter(tick => tick.time);
  const last = timed.length ? rows.findIndex((_, star) => starName(star) === nameOf(timed.at(-1))) : -1;
  const lastTimes = new Map(timed.map(tick => [nameOf(tick), timeOf(tick)]));
  const givenUp = new Set(standing("given up").map(nameOf));
  const secondsOf = some => some.reduce((sum, [tick]) => sum + (tick.seconds ?? tables.usualVisit), 0);
  const planned = boxes.slice(rows.length).map(box => byBox.get(box));  // the budget is after those
  return {
    sky, visits, byBox,
    windows: tables.winds[byId("wind").value],
    done: star => byBox.has(boxes[star]),
    givenUp: star => givenUp.has(starName(star)),
    gap: star => last < 0 ? tables.overhead : tables.gaps[last][star],
    rested: star => (lastTimes.get(starName(star)) ?? -Infinity) + tables.rest,
    used: secondsOf(visits),
    budget: (tables.budget ?? Infinity) - secondsOf(visits.filter(visit => !planned.includes(visit))),
  };
}

const isOpen = (state, star) => !state.done(star) && !state.givenUp(star);

// When the telescope may work on a star. It must set off before a window opens if that is short,
// or if the exposure is planned for its start.
function windowsOf(state, star) {
  const exposure = state.sky.exposures[star], gap = state.gap(star), planned = state.sky.planned[star];
  return (exposure ? state.windows[star] : []).map(([first, last]) => {
    const setsOffEarly = last - first < gap + exposure + tables.slot || planned < first + gap;
    return [setsOffEarly ? first - gap : first, last];
  });
}

// How long the observer can wait before going to a star, or null if its exposure does not fit now.
function canWait(state, star, time) {
  const end = time + state.gap(star) + state.sky.exposures[star];
  const window = windowsOf(state, star).find(([first, last]) => first <= time && end <= last);
  return window ? window[1] - end : null;
}

// The next time at which its exposure fits, or null.
function nextChance(state, star, time) {
  const starts = windowsOf(state, star).map(([first]) => Math.max(first, time));
  return starts.find(start => canWait(state, star, start) !== null) ?? null;
}

// The same, but not across a gap in the plan, nor too soon after the star's first visit.
function nextTurn(state, star, time) {
  const soonest = Math.max(state.sky.notBefore[star] ?? -Infinity, state.rested(star));
  return nextChance(state, star, Math.max(time, soonest - state.gap(star)));
}

// On a shared night, hours are kept back for the planned visits that come before this one in rank.
function isAffordable(state, star, time) {
  if (tables.budget === null) return true;
  const {planned, ranks, exposures} = state.sky;
  const kept = Object.keys(planned).map(Number).filter(other =>
    other !== star && (!(star in planned) || ranks[other] < ranks[star])
    && isOpen(state, other) && nextChance(state, other, time) !== null);
  const reserved = kept.reduce((sum, other) => sum + tables.overhead + exposures[other], 0);
  return reserved + state.gap(star) + exposures[star] <= state.budget + 1;
}

// The best star at this time, or undefined.
function bestStar(state, time) {
  return state.sky.orders[Math.max(Math.floor(time / tables.slot), 0)]?.find(star =>
    isOpen(state, star) && nextTurn(state, star, time) === time && isAffordable(state, star, time));
}

const inQueue = Object.keys(queued).map(Number);
const isMissed = (state, star, now) => isOpen(state, star) && queued[star] < now - tables.late;
const nextInQueue = (state, now) => inQueue.find(star => isOpen(state, star) && !isMissed(state, star, now));

function hasDeparted(state, now) {
  return state.sky !== tables.skies[tables.ownSky] || state.windows !== tables.winds[0]
    || inQueue.some(star => isMissed(state, star, now) || (state.givenUp(star) && !state.done(star)));
}

// The star to go to and when, or null. It is the queue's next until the night departs from that.
function advice(state, now) {
  const next = nextInQueue(state, now);
  if (next !== undefined && !hasDeparted(state, now)) {
    const time = nextTurn(state, next, now);
    const isOnTime = time !== null && time <= Math.max(now, queued[next]);
    if (isOnTime && isAffordable(state, next, time)) return {star: next, time};
  }
  for (let time = now; time < tables.length; time = Math.max(60 * Math.floor(time / 60) + 60, -tables.slot)) {
    const star = bestStar(state, time);
    if (star !== undefined) return {star, time};
  }
  return null;
}

function waitText(state, star, time) {
  if (!isOpen(state, star)) return state.done(star) ? "done" : "given up";
  if (!state.sky.exposures[star]) return "too faint";
  const next = nextChance(state, star, time);
  if (next === time) return duration(canWait(state, star, time));
  if (next !== null) return `from ${clock(next)}`;
  return nextChance({...state, windows: tables.winds[0]}, star, time) === null ? "gone" : "in the wind";
}

// How the advice stands to the queue, in words.
function whyAdvised(state, {star, time}, now) {
  if (state.sky !== tables.skies[tables.ownSky]) return "The queue is for another sky. This is the best star for yours.";
  const next = nextInQueue(state, now);
  if (star === next) return `It is next in the queue, for ${clock(queued[star])}.`;
  const own = !(star in queued) ? "It is not in the queue."
    : `It ${isMissed(state, star, now) ? "was missed at" : "is planned for"} ${clock(queued[star])}.`;
  if (next === undefined) return `${own} The queue has no later visit.`;
  const turn = nextTurn(state, next, time);
  const obstacle = turn === null ? `it is ${waitText(state, next, time)}`
    : turn > time ? `its turn comes at ${clock(turn)}`
    : isAffordable(state, next, time) ? "the time is better spent on this one" : "too few hours are left";
  return `${own} ${starName(next)} is next in the queue, but ${obstacle}.`;
}
