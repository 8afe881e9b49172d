// The observer's ticks, each as `Tick` in queue.py describes it, and the log that holds them.
// A tick is never removed: undoing it makes a later version, so that logs can be added up.
let ticks = new Map();  // by id
let started = null;  // the visit under way, which stays on show however long it takes
let actions = [];  // what can be undone, the latest last

const namesByKey = new Map(tables.stars.map(([name, key]) => [key, name]));
const keysByName = new Map(tables.stars);
const nameOf = tick => namesByKey.get(tick.star) ?? tick.target;
const timeOf = tick => tick.time ? Date.parse(tick.time) / 1000 - tables.origin : null;
const standing = kind => [...ticks.values()].filter(tick => tick.kind === kind && !tick.undone);

function newTick(name, facts) {
  const id = [...crypto.getRandomValues(new Uint32Array(2))].map(n => n.toString(36)).join("-");
  const star = keysByName.get(name) ?? null, revision = tables.log.revision;
  return {id, target: name, star, revision, ...tables.blank, ...facts};
}

function addTick(tick) {
  const known = ticks.get(tick.id), rank = each => 2 * each.version + each.undone;
  const latest = known && rank(known) >= rank(tick) ? known : tick;
  ticks.set(tick.id, {...latest, star: tick.star ?? known?.star ?? null});
}

function setUndone(id, undone) {
  const tick = ticks.get(id);
  if (tick && tick.undone !== undone) ticks.set(id, {...tick, undone, version: tick.version + 1});
}

// Whether two devices have ticked one exposure. observer_log.py asks the same.
function isSameVisit(one, other) {
  const isSamePage = one.revision === other.revision;
  if (nameOf(one) !== nameOf(other) || (isSamePage && one.visit !== other.visit)) return false;
  if (one.time && other.time) {
    const isSameBox = isSamePage && !(one.start && other.start);
    return isSameBox || Math.abs(timeOf(one) - timeOf(other)) <= tables.sameVisit;
  }
  const [untimed, second] = one.time ? [other, one] : [one, other];
  return second.time ? untimed.visit <= second.visit : untimed.visit === second.visit;
}

// The exposures in order of time, each as the list of its ticks.
function visitsMade() {
  const visits = [], when = tick => timeOf(tick) ?? Number.MAX_VALUE;
  for (const tick of standing("observed").sort((a, b) => when(a) - when(b) || (a.id < b.id ? -1 : 1))) {
    const same = visits.find(visit => visit.every(other => isSameVisit(tick, other)));
    if (same) same.push(tick);
    else visits.push([tick]);
  }
  return visits;
}

// Makes a change so that `undo` can take it back.
function act(what, change, isLoad = false) {
  const before = new Map(ticks), action = {what, started, changed: [], loaded: []};
  if (isLoad) action.loss = lossFields();
  change();
  for (const tick of ticks.values()) {
    const earlier = before.get(tick.id) ?? null, wasUndone = earlier?.undone ?? true;
    if (isLoad && earlier?.version !== tick.version) action.loaded.push([tick.id, earlier]);
    else if (wasUndone !== tick.undone) action.changed.push([tick.id, wasUndone]);
  }
  actions.push(action);
}

// What a log brought is only put away again. Undoing it would contradict the device that made it.
function undo() {
  const action = actions.pop();
  started = action.started;
  for (const [id, undone] of action.changed) setUndone(id, undone);
  for (const [id, earlier] of action.loaded) {
    if (earlier) ticks.set(id, earlier);
    else ticks.delete(id);
  }
  if (action.loss) [byId("hours-lost").value, byId("cause").value] = action.loss;
}

const lossFields = () => [byId("hours-lost").value, byId("cause").value];

function theLog() {
  const [hours, cause] = lossFields(), visits = visitsMade().flat();
  return {
    ...tables.log,
    visits,
    other_ticks: [...ticks.values()].filter(tick => !visits.includes(tick)),
    hours_lost: hours ? Number(hours) : null,
    cause: cause.trim() || null,
  };
}

// A visit of an old log gets the id that night_log.py gives it.
function tickFrom(entry, log) {
  const id = `${entry.target} ${entry.visit ?? 1} ${entry.time || "untimed"}`;
  const tick = {id, star: null, revision: log.revision, ...tables.blank, ...entry};
  const isText = value => typeof value === "string";
  const isCount = (value, least) => Number.isInteger(value) && value >= least;
  const isTime = time => /(Z|[+-]\d\d:?\d\d)$/.test(time) && isThisNight(timeOf({time}));
  const checks = {
    id: isText, target: isText, star: isText, reason: isText, start: isTime, time: isTime,
    kind: kind => ["observed", "given up"].includes(kind), undone: value => typeof value === "boolean",
    revision: n => isCount(n, 1), visit: n => isCount(n, 1), version: n => isCount(n, 0),
    seconds: seconds => seconds >= 0 && seconds <= DAY,
  };
  const mayBeNull = key => ["star", "revision"].includes(key) || tables.blank[key] === null;
  const isSound = "target" in tick
    && Object.entries(tick).every(([key, value]) => value === null ? mayBeNull(key) : checks[key]?.(value));
  if (!isSound) throw new TypeError("a tick is damaged");
  return tick;
}

// Adds a saved log to the ticks, or changes nothing. The result says which.
function loadLog(fileName, text) {
  let log, found;
  try {
    log = JSON.parse(text);
    if (!tables.formats.includes(log.format)) throw new TypeError("the format is unknown");
    if (log.night !== tables.log.night || log.survey !== tables.log.survey) {
      return `${fileName} was not loaded: it is the log of ${log.survey} for ${log.night}.`;
    }
    found = [...log.visits, ...(log.other_ticks ?? [])].map(entry => tickFrom(entry, log));
  } catch {
    return `${fileName} was not loaded: it is not a night's log, or is damaged. Save it again.`;
  }
  const before = visitsMade().length;
  act(`the loading of ${fileName}`, () => {
    found.forEach(addTick);
    if (log.hours_lost > Number(byId("hours-lost").value)) byId("hours-lost").value = log.hours_lost;
    byId("cause").value ||= log.cause ?? "";
  }, true);
  return `${fileName} has ${counted(log.visits.length, "tick")}. `
    + `The page had ${counted(before, "visit")}, and now has ${visitsMade().length}.`;
}
