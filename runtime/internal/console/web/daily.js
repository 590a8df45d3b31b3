// A resident's daily figures against their own baseline.
import { query, use } from './api.js';
import { chart, outside } from './chart.js';
import { h } from './dom.js';
import { number, words } from './format.js';
import { card, empty, icon, loaded } from './parts.js';
import { state } from './state.js';

const DAYS = 30;

// What homecare's figures mean. Any other goes by its field's name.
const titles = new Map(Object.entries({
  distance: 'Distance walked', speed: 'Walking speed', activity: 'Active time', events: 'Motion events', moves: 'Changes of room', out: 'Time in common rooms',
  heard: 'Tag heard', night_turns: 'Turns at night', night_still: 'Longest stillness at night', night_out: 'Out of the room at night',
}));

const dateOf = x => new Date(x).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

function figure({ name, type }, days) {
  const points = days.filter(d => typeof d[name] === 'number')
    .map(d => ({ x: Date.parse(d.date) || Date.parse(d.time), y: d[name], low: d.low?.[name], high: d.high?.[name], usual: d.usual?.[name] }));
  const last = points.at(-1);
  if (!last) return null;
  const title = titles.get(name) ?? words(name);
  const verdict = last.usual == null ? 'no baseline yet' : `usually ${number(last.usual)}`;
  return h('figure.daily', { key: name },
    h('figcaption',
      h('h3', title, outside(last) && h('span.tag.warning', icon('warning'), last.y < last.low ? 'Low' : 'High')),
      h('p', h('b', `${number(last.y)} ${type.unit ?? ''}`), ` on ${dateOf(last.x)}, ${verdict}`)),
    chart(`${title}, by day`, points, dateOf, { zero: true }));
}

export function dailyFigures(key) {
  const sinks = state.site.sinks.filter(sink => sink.shows === 'daily');
  if (sinks.length === 0) return null;
  const answer = use(query('history', { key, kind: 'daily', limit: DAYS * sinks.length }), 30_000);
  return card('Daily figures', 'Shaded: usual. ◆: outside it.', loaded(answer, ({ entries }) => {
    const days = entries.map(entry => entry.record).reverse();
    const figures = sinks.flatMap(sink => sink.fields.filter(field => field.name !== 'learned').map(field => figure(field, days.filter(d => d.sink === sink.name))));
    return figures.some(Boolean) ? h('div.figures', figures) : empty('No whole day has been recorded yet.');
  }));
}
