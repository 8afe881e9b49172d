// Looks things up in the tables that came with the page; it knows nothing of the sky itself.
// A star is its place in those tables, and a time is in seconds from dusk.
"use strict";
const byId = id => document.getElementById(id);
const tables = JSON.parse(byId("tables").textContent);
const rows = [...document.querySelectorAll("tr[data-star]")];
const boxes = [...document.querySelectorAll("input[data-target]")];
const FIELDS = ["sky", "wind", "light", "hours-lost", "cause"];
const DAY = 86400, SOON = 1800, REFRESH_MS = 15000;

// Ticks are kept by star and visit, so that they carry over to a later revision of the queue.
const storeKey = `kobesim-sched ${tables.log.survey} ${tables.log.night}`;
const keyOf = box => `${box.dataset.visit} ${box.dataset.target}`;
const starKeys = rows.map(row => keyOf(row.querySelector("input")));
let ticks = {};
let started = null;  // the visit under way, which stays on show however long it takes

function load() {
  let kept = null;
  try { kept = JSON.parse(localStorage.getItem(storeKey)); } catch { byId("forgets").hidden = false; }
  // What a revision took as done is not the observer's word, and the next may take it back.
  ticks = Object.fromEntries(Object.entries(kept?.ticks ?? {}).filter(([, tick]) => !tick?.presumed));
  started = kept?.started ?? null;
  for (const box of boxes) {
    if (!box.defaultChecked || keyOf(box) in ticks) continue;
    ticks[keyOf(box)] = {...tickOf(box, null, 0), order: 0, presumed: true};
  }
  // A new revision has been planned for its own weather.
  const fields = kept?.queue === tables.log.queue ? FIELDS : ["light", "hours-lost", "cause"];
  for (const id of fields) if (kept?.fields[id]) byId(id).value = kept.fields[id];
}

function store() {
  const fields = Object.fromEntries(FIELDS.map(id => [id, byId(id).value]));
  try {
    localStorage.setItem(storeKey, JSON.stringify({queue: tables.log.queue, ticks, started, fields}));
  } catch { byId("forgets").hidden = false; }
}

const dateOf = time => new Date(1000 * (tables.origin + time));
const clock = time => dateOf(time).toISOString().slice(11, 16);
const realTime = () => Math.floor(Date.now() / 1000) - tables.origin;
const isThisNight = time => time >= tables.noon && time < tables.noon + DAY;

function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// The time that the observer has typed, else the clock's; null on any other day.
function chosenTime() {
  if (!byId("time").value) return isThisNight(realTime()) ? realTime() : null;
  const afterNoon = byId("time").valueAsNumber / 1000 - tables.origin - tables.noon;
  return tables.noon + (afterNoon % DAY + DAY) % DAY;
}

function situation() {
  const done = starKeys.map(key => ticks[key]);
  const last = done.reduce((a, tick, star) => tick && !(done[a]?.order > tick.order) ? star : a, -1);
  return {
    sky: tables.skies[byId("sky").value],
    windows: tables.winds[byId("wind").value],
    done,
    gap: star => last < 0 ? tables.overhead : tables.gaps[last][star],
  };
}

// When the telescope may work on a star. If a window is short, it must set off before that opens.
function windowsOf(state, star) {
  const exposure = state.sky.exposures[star], gap = state.gap(star);
  return (exposure ? state.windows[star] : []).map(([first, last]) =>
    [last - first < gap + exposure + tables.slot ? first - gap : first, last]);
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

// On a shared night, hours are kept back for the planned visits that come before this one in rank.
function isAffordable(state, star, time) {
  if (tables.budget === null) return true;
  const stillPlanned = other => other in state.sky.planned && nextChance(state, other, time) !== null;
  const costs = state.done.map((tick, other) => {
    if (tick) return tick.seconds;
    if (other === star) return state.gap(star) + state.sky.exposures[star];
    const outranks = !(star in state.sky.planned) || state.sky.ranks[other] < state.sky.ranks[star];
    const reserved = outranks && stillPlanned(other);
    return reserved ? tables.overhead + state.sky.exposures[other] : 0;
  });
  return costs.reduce((a, b) => a + b) <= tables.budget + 1;
}

// The best star at this time, or undefined.
function bestStar(state, time) {
  return state.sky.orders[Math.max(Math.floor(time / tables.slot), 0)]?.find(star =>
    !state.done[star] && canWait(state, star, time) !== null && isAffordable(state, star, time));
}

function waitText(state, star, time) {
  if (state.done[star]) return "done";
  if (!state.sky.exposures[star]) return "too faint";
  const next = nextChance(state, star, time);
  if (next === time) return duration(canWait(state, star, time));
  if (next !== null) return `from ${clock(next)}`;
  return nextChance({...state, windows: tables.winds[0]}, star, time) === null ? "gone" : "in the wind";
}

function showBest(state, now) {
  const underWay = starKeys.includes(started?.key);
  let time = now, star = underWay ? starKeys.indexOf(started.key) : bestStar(state, time);
  while (star === undefined && time < tables.length) {
    time = Math.max(60 * Math.floor(time / 60) + 60, -tables.slot);
    star = bestStar(state, time);
  }
  let heading = time === now ? `Observe now, at ${clock(now)} UT` : `Nothing until ${clock(time)} UT, and then`;
  if (underWay) heading = `Under way since ${started.clock} UT`;
  byId("when").textContent = star === undefined ? "Nothing more can be observed" : heading;
  byId("best").hidden = star === undefined;
  byId("start").hidden = byId("best-wait").parentNode.hidden = underWay;
  byId("tick").hidden = byId("give-up").hidden = !underWay;
  rows.forEach((row, index) => row.classList.toggle("best", index === star));
  if (star === undefined) return;
  for (const field of byId("best").querySelectorAll("[data-field]")) {
    const text = rows[star].querySelector(`.${field.dataset.field}`)?.textContent ?? "";
    if (field.textContent !== text) field.textContent = text;  // or a selection would be lost
  }
  byId("best-grade").className = rows[star].querySelector(".grade").className;
  byId("best-wait").textContent = duration(canWait(state, star, time));
  const planned = state.sky.planned[star], [opens] = state.windows[star].find(w => w[1] > time) ?? [];
  byId("best-early").textContent = opens > time ? `Do not expose before ${clock(opens)}.`
    : planned > time + SOON ? `It is planned for ${clock(planned)}.` : "";
  byId("start").onclick = () => setStarted({key: starKeys[star], clock: clock(now)});
  byId("tick").onclick = () => rows[star].querySelector("input").click();
  byId("copy").textContent = "Copy";
}

function show() {
  const state = situation(), time = chosenTime() ?? 0;
  document.documentElement.dataset.light = byId("light").value;
  byId("other-day").hidden = chosenTime() !== null;
  byId("typed-time").hidden = !byId("time").value;
  for (const box of boxes) box.checked = Boolean(ticks[keyOf(box)]);
  rows.forEach((row, star) => {
    row.classList.toggle("done", Boolean(state.done[star]));
    row.querySelector(".exposure").textContent = state.sky.exposures[star] ?? "";
    row.querySelector(".wait").textContent = waitText(state, star, time);
  });
  byId("count").textContent = Object.values(ticks).filter(Boolean).length;
  showBest(state, time);
}

function setStarted(visit) {
  started = visit;
  store();
  show();
}

function tickOf(box, time, seconds) {
  const order = 1 + Math.max(0, ...Object.values(ticks).map(tick => tick?.order ?? 0));
  const iso = time === null ? null : dateOf(time).toISOString();
  return {target: box.dataset.target, visit: Number(box.dataset.visit), time: iso, order, seconds};
}

function toggle(box) {
  const state = situation(), star = starKeys.indexOf(keyOf(box)), time = chosenTime();
  const seconds = star < 0 ? 0 : state.gap(star) + state.sky.exposures[star];
  const inTheDark = time !== null && time >= 0 && time <= tables.length + SOON;
  if (started?.key === keyOf(box)) started = null;
  ticks[keyOf(box)] = box.checked ? tickOf(box, inTheDark ? time : null, seconds) : null;
}

function saveLog() {
  if (!byId("hours-lost").reportValidity()) return;
  const visits = Object.values(ticks).filter(Boolean).sort((a, b) => a.order - b.order);
  const log = {
    ...tables.log,
    visits: visits.map(({target, visit, time}) => ({target, visit, time})),
    hours_lost: byId("hours-lost").value ? byId("hours-lost").valueAsNumber : null,
    cause: byId("cause").value.trim() || null,
  };
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([JSON.stringify(log, null, 1)], {type: "application/json"}));
  link.download = `night-${tables.log.night}.json`;
  link.click();
}

async function copyPosition() {
  getSelection().selectAllChildren(byId("best-position"));
  try {
    await navigator.clipboard.writeText(byId("best-position").textContent);
  } catch {
    if (!document.execCommand("copy")) return;  // it stays selected, to be copied by hand
  }
  byId("copy").textContent = "Copied";
}

document.addEventListener("input", event => {
  if (boxes.includes(event.target)) toggle(event.target);
  store();
  show();
});
addEventListener("storage", () => { load(); show(); });  // the page is open twice
byId("follow-clock").onclick = () => { byId("time").value = ""; show(); };
byId("give-up").onclick = () => setStarted(null);
byId("save").onclick = saveLog;
byId("copy").onclick = copyPosition;
document.body.classList.add("live");
load();
show();
setInterval(show, REFRESH_MS);
