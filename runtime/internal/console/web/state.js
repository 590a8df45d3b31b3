// What the page knows. Views are functions of it, and are drawn again whenever it has changed.

export const state = {
  // link is 'connecting', 'live', 'lost' or 'signed-out'. Heard is when the server last spoke.
  link: 'connecting',
  heard: null,
  cause: '',
  user: null,
  site: null,
  health: null,
  // The open alerts by refOf, and the latest records by sink and then by key.
  alerts: new Map(),
  latest: new Map(),
  // Skew is how far the server's clock is ahead of this device's.
  skew: 0,
  notice: null,
};

export const refOf = alert => JSON.stringify([alert.key, alert.id]);
export const now = () => Date.now() + state.skew;

const roles = ['viewer', 'carer', 'admin'];
export const may = role => roles.indexOf(state.user?.role) >= roles.indexOf(role);

export const sinksOf = shows => [...new Set(state.site.sinks.filter(sink => sink.shows === shows).map(sink => sink.name))];

// recordsOf lists the latest records of the sinks that show one thing, in order of key.
export function recordsOf(shows) {
  return sinksOf(shows).flatMap(sink => [...(state.latest.get(sink)?.values() ?? [])]).sort((a, b) => byName(a.key, b.key));
}

export function recordOf(shows, key) {
  return sinksOf(shows).map(sink => state.latest.get(sink)?.get(key)).find(Boolean);
}

export const byName = new Intl.Collator('en', { numeric: true }).compare;

let draw = () => {};
let due = false;
const channel = new MessageChannel(); // unlike a timer, it is not slowed in a hidden tab
channel.port1.onmessage = () => {
  due = false;
  draw();
};

export function onChange(fn) {
  draw = fn;
}

export function changed() {
  if (!due) channel.port2.postMessage(null);
  due = true;
}

// notify shows a line for a while. A failure stays until it is closed.
export function notify(text, failed = false) {
  state.notice = { text, failed, until: failed ? Infinity : Date.now() + 6000 };
  changed();
}
