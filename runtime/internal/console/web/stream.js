// Keeps the state up to date from the event stream, and notices when it cannot.
import { call, refresh } from './api.js';
import { changed, refOf, state } from './state.js';

const SILENT_MS = 6500; // three missed beats
const RETRY_MS = 1000;
const RENEW_MS = 3600_000;
const TRAIL = 20;

let source = null;
let timer = null;
let attempt = 0;

export async function connect() {
  const mine = stop();
  try {
    const user = await call('session', { within: SILENT_MS });
    await call('site', { within: SILENT_MS }); // unlike a stream, it can say why it fails
    if (mine !== attempt) return;
    state.user = user;
    listen();
  } catch (error) {
    if (mine !== attempt) return;
    if (error.status === 401) signedOut();
    else lost(error.message);
  }
}

function stop() {
  source?.close();
  clearTimeout(timer);
  return ++attempt;
}

function lost(cause) {
  stop();
  Object.assign(state, { link: 'lost', cause });
  timer = setTimeout(connect, RETRY_MS);
  changed();
}

export function signedOut() {
  stop();
  Object.assign(state, { link: 'signed-out', user: null, site: null, alerts: new Map(), latest: new Map() });
  changed();
}

function expectBeat() {
  clearTimeout(timer);
  timer = setTimeout(() => lost('the server has gone quiet'), SILENT_MS);
}

// A stream begins with the whole state. It replaces the old one only once it is complete, at the first beat.
function listen() {
  let into = { alerts: new Map(), latest: new Map(), health: null };
  source = new EventSource('api/events');
  source.onerror = () => lost('the connection was closed');
  expectBeat();
  const on = (name, take) => source.addEventListener(name, event => {
    take(JSON.parse(event.data));
    expectBeat();
    changed();
  });
  on('site', site => {
    into.site = site;
    refresh();
  });
  on('health', health => { into.health = health; });
  on('alert', alert => (alert.state === 'resolved' ? into.alerts.delete(refOf(alert)) : into.alerts.set(refOf(alert), alert)));
  on('record', record => takeRecord(into, record));
  on('erased', ({ key }) => {
    into.latest.forEach(records => records.delete(key));
    refresh();
  });
  on('beat', ({ time }) => {
    into = Object.assign(state, into, { link: 'live', heard: Date.parse(time), skew: Date.parse(time) - Date.now() });
  });
}

function takeRecord({ latest }, record) {
  if (!latest.has(record.sink)) latest.set(record.sink, new Map());
  const records = latest.get(record.sink);
  if (record.x != null && record.y != null) {
    record.trail = [...(records.get(record.key)?.trail ?? []).slice(1 - TRAIL), [record.x, record.y]];
  }
  records.set(record.key, record);
}

setInterval(() => state.link === 'live' && call('session').catch(() => {}), RENEW_MS);
