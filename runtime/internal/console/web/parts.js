// Pieces that several views share.
import { query } from './api.js';
import { h } from './dom.js';
import { secondsSince, since } from './format.js';
import { changed, notify } from './state.js';

// Each severity has a shape of its own, so that none rests on colour.
const shapes = {
  critical: 'M8 2h8l6 6v8l-6 6H8l-6-6V8zM9.5 7v6M9.5 17v.1M14.5 7v6M14.5 17v.1',
  alert: 'M12 3l10 18H2zM12 10v5M12 18v.1',
  warning: 'M12 2l10 10-10 10L2 12zM12 8v5M12 16v.1',
  info: 'M12 2a10 10 0 100 20 10 10 0 000-20zM12 11v6M12 7.5v.1',
  ok: 'M4 13l5 5L20 7',
  person: 'M12 3a4 4 0 100 8 4 4 0 000-8zM4 21c0-5 3-7 8-7s8 2 8 7',
  silent: 'M3 3l18 18M2 9a15 15 0 014-2.6M11 5a15 15 0 0111 4M6 13a9 9 0 014-2M12 18v.1',
  sound: 'M4 9v6h4l5 4V5L8 9zM17 9a4 4 0 010 6M19.5 6a8 8 0 010 12',
  muted: 'M4 9v6h4l5 4V5L8 9zM17 9l5 6M22 9l-5 6',
};

export const icon = name => h('svg.icon', { viewBox: '0 0 24 24', 'aria-hidden': 'true' }, h('path', { d: shapes[name] ?? shapes.info }));

export const href = (view, values) => `#/${values ? query(view, values) : view}`;

export function card(title, aside, ...body) {
  return h('section.card', { key: title }, h('header', h('h2', title), aside && h('div.aside', aside)), body);
}

export const empty = text => h('p.empty', text);

// loaded shows an answer of use(), or why there is none. An old answer is marked as old.
export function loaded({ data, error }, show) {
  return [
    error && h('p.failure', { role: 'alert' }, data ? `Not up to date: ${error}.` : `This cannot be shown: ${error}.`),
    data ? show(data) : !error && empty('Loading…'),
  ];
}

export function table(label, heads, rows) {
  return h('div.scroll', { tabindex: 0, role: 'region', 'aria-label': label }, h('table',
    h('thead', h('tr', heads.map(head => h('th', { scope: 'col' }, head)))),
    h('tbody', rows.map(row => h('tr', row.map(cell => h('td', cell)))))));
}

export const facts = pairs => h('dl.facts', pairs.filter(pair => pair && pair[1] != null).map(([name, value]) => h('div', h('dt', name), h('dd', value))));

const working = new Set();

// task is a button for work that takes a moment. What the work returns, or throws, is shown.
// It is marked and not disabled meanwhile, since a disabled button loses the keyboard's focus.
export function task(selector, id, label, work) {
  const onclick = async event => {
    // By the second half of a double tap, another button or another alert may lie under the finger.
    if (working.has(id) || event.detail > 1) return;
    working.add(id);
    changed();
    try {
      const text = await work();
      if (text) notify(text);
    } catch (error) {
      notify(`“${label}” failed: ${error.message}.`, true);
    }
    working.delete(id);
    changed();
  };
  return h(selector, { key: id, onclick, 'aria-disabled': working.has(id) && 'true' }, label);
}

// A sensor that sends all the time counts as silent after this long.
const STALE_SECONDS = 10;
export const isStale = record => secondsSince(record.time) > STALE_SECONDS;

export function freshness(record) {
  return isStale(record) ? h('span.tag.warning', icon('silent'), `No data for ${since(record.time)}`) : h('span.tag.fresh', 'Live');
}
