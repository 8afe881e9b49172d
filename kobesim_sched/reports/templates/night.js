// Shows the advice and the ticks, keeps them in the browser, and answers the observer's actions.
"use strict";
const byId = id => document.getElementById(id);
const tables = JSON.parse(byId("tables").textContent);
const rows = [...document.querySelectorAll("tr[data-star]")];
// One box for each row, in the rows' order, and then those of the visits before this plan.
const boxes = [...document.querySelectorAll("tr[data-star] input"), ...document.querySelectorAll("#earlier input")];
const CARD = ["name", "grade", "position", "exposure", "vmag", "note", "reason"];
const WEATHER = ["sky", "wind"], FIELDS = [...WEATHER, "light", "hours-lost", "cause"];
const DAY = 86400, TWILIGHT = 1800, REFRESH_MS = 15000;
const STORE_KEY = `kobesim-sched ticks ${tables.log.survey} ${tables.log.night}`;

const dateOf = time => new Date(1000 * (tables.origin + time));
const clock = time => dateOf(time).toISOString().slice(11, 16);
const realTime = () => Math.floor(Date.now() / 1000) - tables.origin;
const isThisNight = time => time >= tables.noon && time < tables.noon + DAY;
const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;
const chosenText = id => byId(id).selectedOptions[0].text;

function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

{% include "night_ticks.js" %}


{% include "night_advice.js" %}


let offered = null;  // the tick and the card of the star on show
let givingUp = null;  // the star that the observer is giving a reason for

function load() {
  let kept = null;
  try { kept = JSON.parse(localStorage.getItem(STORE_KEY)); } catch { byId("forgets").hidden = false; }
  ticks = new Map((kept?.ticks ?? []).map(tick => [tick.id, tick]));
  [started, actions] = [kept?.started ?? null, kept?.actions ?? []];
  const inBrowser = visitsMade().length;
  tables.ticks.forEach(addTick);
  const all = visitsMade().length;
  const found = [`On opening, this page found ${inBrowser ? counted(inBrowser, "visit") : "no visit"} in the browser.`];
  if (all !== inBrowser) found.push(`With the logs behind this revision, there ${all === 1 ? "is" : "are"} ${all}.`);
  if (!inBrowser) found.push("If you have ticked any on another page or device, load its log.");
  // A new revision has been planned for its own weather.
  const isSameQueue = kept?.queue === tables.log.queue;
  for (const id of FIELDS) {
    if (kept?.fields[id] && (isSameQueue || !WEATHER.includes(id))) byId(id).value = kept.fields[id];
  }
  if (kept?.weather && !isSameQueue) {
    found.push(`Sky and Wind are as this revision was planned. On the last page they were: ${kept.weather}.`);
  }
  byId("found").textContent = found.join(" ");
}

function weatherText() {
  return `${chosenText("sky")}; wind: ${chosenText("wind")}`;
}

function store() {
  const fields = Object.fromEntries(FIELDS.map(id => [id, byId(id).value]));
  const isAsPlanned = WEATHER.every(id => byId(id).selectedOptions[0].defaultSelected);
  const kept = {queue: tables.log.queue, ticks: [...ticks.values()], started, actions, fields};
  try {
    localStorage.setItem(STORE_KEY, JSON.stringify({...kept, weather: isAsPlanned ? null : weatherText()}));
  } catch { byId("forgets").hidden = false; }
}

// The time that the observer has typed, else the clock's; null on any other day.
function chosenTime() {
  if (!byId("time").value) return isThisNight(realTime()) ? realTime() : null;
  const afterNoon = byId("time").valueAsNumber / 1000 - tables.origin - tables.noon;
  return tables.noon + (afterNoon % DAY + DAY) % DAY;
}

// A tick goes by the clock alone. One that is made by day has no time.
function tickTime() {
  const isDark = realTime() >= -TWILIGHT && realTime() <= tables.length + TWILIGHT;
  return isDark && isThisNight(realTime()) ? dateOf(realTime()).toISOString() : null;
}

function tickOf(state, box) {
  const star = boxes.indexOf(box), exposure = state.sky.exposures[star];
  const seconds = exposure ? state.gap(star) + exposure : null;
  return newTick(box.dataset.target, {visit: Number(box.dataset.visit), seconds});
}

function cardOf(star) {
  return Object.fromEntries(CARD.map(field => [field, rows[star].querySelector(`.${field}`)?.textContent ?? ""]));
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;  // or a selection would be lost
}

function showAdvice(state, now) {
  const best = started || givingUp ? null : advice(state, now);
  offered = givingUp ?? started ?? (best && {tick: tickOf(state, boxes[best.star]), card: cardOf(best.star)});
  byId("when").textContent = started ? `Under way since ${started.clock} UT`
    : givingUp ? "Giving up this star for the night"
    : !best ? "Nothing more can be observed"
    : best.time === now ? `Observe now, at ${clock(now)} UT` : `Nothing until ${clock(best.time)} UT, and then`;
  byId("best").hidden = !offered;
  byId("why-give-up").hidden = !givingUp;
  // Each button keeps its place, so that a second click cannot land on another.
  byId("start").disabled = Boolean(started || givingUp);
  byId("tick").disabled = !started || Boolean(givingUp);
  rows.forEach((row, star) => row.classList.toggle("best", star === best?.star));
  if (!offered) return;
  for (const field of CARD) setText(byId(`best-${field}`), offered.card[field]);
  byId("best-grade").className = `grade grade-${offered.card.grade}`;
  byId("best-wait").textContent = best ? duration(canWait(state, best.star, best.time)) : "\u2013";
  byId("copy").textContent = "Copy";
  if (best) {
    const [opens] = state.windows[best.star].find(([, last]) => last > best.time);
    offered.card.early = opens > best.time ? `Do not expose before ${clock(opens)}.` : "";
    offered.card.why = whyAdvised(state, best, now);
  }
  for (const field of ["early", "why"]) setText(byId(`best-${field}`), offered.card[field]);
}

// Every tick, even that of a star which has no row in this revision.
function showTicks(state) {
  const entries = [...state.visits, ...standing("given up").map(tick => [tick])];
  const signature = JSON.stringify(entries);
  if (byId("ticks").dataset.shown === signature) return;
  byId("ticks").dataset.shown = signature;
  byId("ticks").replaceChildren(...entries.map(own => {
    const [tick] = own, item = document.createElement("li"), button = document.createElement("button");
    const what = tick.kind === "observed" ? "" : `, given up: ${tick.reason ?? "no reason was given"}`;
    button.textContent = "Take back";
    onClick(button, () => takeBack(own));
    item.append(button, ` ${tick.time ? clock(timeOf(tick)) : "--:--"} ${nameOf(tick)}${what}`);
    return item;
  }));
}

function show() {
  const state = situation(), time = chosenTime() ?? 0;
  document.documentElement.dataset.light = byId("light").value;
  byId("other-day").hidden = chosenTime() !== null;
  byId("typed-time").hidden = !byId("time").value;
  for (const box of boxes) box.checked = state.byBox.has(box);
  rows.forEach((row, star) => {
    row.classList.toggle("done", !isOpen(state, star));
    row.querySelector(".exposure").textContent = state.sky.exposures[star] ?? "too faint";
    row.querySelector(".exposure").classList.toggle("none", !state.sky.exposures[star]);
    row.querySelector(".wait").textContent = waitText(state, star, time);
  });
  const ahead = tables.parts.reduce((sum, [first, last]) => sum + Math.max(last - Math.max(first, time), 0), 0);
  byId("count").textContent = state.visits.length;
  byId("used").textContent = duration(state.used);
  byId("left").textContent = duration(Math.max(Math.min(ahead, state.budget), 0));
  byId("shown-sky").textContent = weatherText();
  byId("undo").disabled = !actions.length;
  byId("undo").textContent = `Undo ${actions.at(-1)?.what ?? ""}`;
  showTicks(state);
  showAdvice(state, time);
}

function update() {
  store();
  show();
}

// The second click of a double click does nothing.
function onClick(button, change) {
  button.onclick = event => {
    if (event.detail > 1) return;
    change();
    update();
  };
}

function start() {
  const tick = {...offered.tick, start: tickTime()};
  act(`the start of ${nameOf(tick)}`, () => { started = {...offered, tick, clock: clock(realTime())}; });
}

// If its star is under way, this ends that visit.
function finish(tick, time = tickTime()) {
  act(`the tick of ${nameOf(tick)}`, () => {
    const isUnderWay = started && nameOf(started.tick) === nameOf(tick);
    const facts = isUnderWay ? {start: started.tick.start, seconds: started.tick.seconds} : {};
    addTick({...tick, ...facts, id: newTick(tick.target).id, time});
    if (isUnderWay) started = null;
  });
}

function takeBack(own) {
  act(`taking back ${nameOf(own[0])}`, () => own.forEach(tick => setUndone(tick.id, true)));
}

function giveUp() {
  const name = nameOf(givingUp.tick), reason = byId("reason").value.trim() || null;
  act(`giving up ${name}`, () => {
    addTick(newTick(name, {kind: "given up", time: tickTime(), reason}));
    started = null;
  });
  givingUp = null;
}

function saveLog() {
  const hours = byId("hours-lost");
  byId("saved").textContent = !hours.validity.valid ? `It is not saved. Give 0 to ${hours.max} hours lost.`
    : started ? `${nameOf(started.tick)} is still under way, so it is not in this log.` : "";
  if (!hours.validity.valid) return;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([JSON.stringify(theLog(), null, 1)], {type: "application/json"}));
  link.download = `night-${tables.log.night}.json`;
  link.click();
}

// An editor on Windows may have saved a log again, as UTF-16 or in its own code page.
async function textOf(file) {
  const bytes = new Uint8Array(await file.slice(0, tables.mostBytes).arrayBuffer());
  const encoding = {0xff: "utf-16le", 0xfe: "utf-16be"}[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, {fatal: true}).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function loadFiles() {
  const said = [];
  for (const file of byId("log-files").files) said.push(loadLog(file.name, await textOf(file)));
  byId("found").textContent = said.join(" ");
  byId("log-files").value = "";
  update();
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

document.addEventListener("input", ({target}) => {
  if (boxes.includes(target)) {
    const state = situation();
    if (state.byBox.has(target)) takeBack(state.byBox.get(target));
    else if (target.closest("#earlier")) finish(tickOf(state, target), null);  // it was not made now
    else finish(tickOf(state, target));
  }
  update();
});
addEventListener("storage", ({key}) => {  // the page is open twice
  if (key !== STORE_KEY) return;
  load();
  show();
});
onClick(byId("start"), start);
onClick(byId("tick"), () => finish(started.tick));
onClick(byId("give-up"), () => { givingUp = offered; byId("reason").value = ""; });
onClick(byId("confirm"), giveUp);
onClick(byId("keep"), () => { givingUp = null; });
onClick(byId("undo"), () => { givingUp = null; undo(); });
onClick(byId("follow-clock"), () => { byId("time").value = ""; });
onClick(byId("save"), saveLog);
onClick(byId("load"), () => byId("log-files").click());
byId("log-files").onchange = loadFiles;
byId("copy").onclick = copyPosition;
document.body.classList.add("live");
load();
show();
setInterval(show, REFRESH_MS);
