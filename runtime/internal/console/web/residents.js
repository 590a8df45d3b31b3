// The list of residents and rooms, and the page of each.
import { alertCard, alertsByKey, badge, isSilence } from './alerts.js';
import { post, query, refresh, use } from './api.js';
import { dailyFigures } from './daily.js';
import { h } from './dom.js';
import { floors } from './floor.js';
import { nameOf, since, words } from './format.js';
import { empty, href, icon, isStale, task } from './parts.js';
import { byName, changed, may, recordOf, state } from './state.js';
import { timeline } from './timeline.js';
import { tracks } from './track.js';

const isRoom = key => Object.hasOwn(state.site.rooms, key) || Boolean(recordOf('picture', key) ?? recordOf('floor', key));

// whereabouts says in a line what is known of a key, and how old that is.
function whereabouts(key, alerts) {
  const place = recordOf('location', key);
  const doing = recordOf('state', key);
  const sensed = doing ?? recordOf('picture', key) ?? recordOf('floor', key) ?? recordOf('position', key);
  const lines = [
    place?.room && (alerts.some(isSilence) ? `Last known in ${nameOf(place.room)}` : `In ${nameOf(place.room)}${place.spot ? `, at ${place.spot},` : ''} for ${since(place.time)}`),
    doing && !isStale(doing) && `${words(doing.sink)}: ${doing.posture ?? doing.label}`,
    sensed && isStale(sensed) && `No ${sensed.sink} data for ${since(sensed.time)}`,
  ].filter(Boolean);
  return lines.join(' · ') || (sensed ? 'Reporting' : isRoom(key) || state.site.sinks.length === 0 ? '' : 'No live data');
}

let filter = '';

export function residentsView() {
  const alerts = alertsByKey();
  const live = [...state.latest.values()].flatMap(records => [...records.keys()]);
  const keys = [...new Set([...state.site.residents, ...live, ...alerts.keys(), ...(use('keys', 30_000).data ?? [])])]
    .filter(key => `${key} ${nameOf(key)}`.toLowerCase().includes(filter.toLowerCase()))
    .sort((a, b) => byName(nameOf(a), nameOf(b)));
  const tile = key => h('a.resident', { key, href: href('resident', { key }) },
    h('h3', !isRoom(key) && icon('person'), nameOf(key)),
    h('p.quiet', whereabouts(key, alerts.get(key) ?? [])),
    h('p.tags', (alerts.get(key) ?? []).map(alert => badge(alert, words(alert.kind)))));
  const oninput = event => {
    filter = event.target.value;
    changed();
  };
  const rooms = keys.filter(isRoom);
  return [
    h('div.heading', h('h1', 'Residents'), h('input', { type: 'search', placeholder: 'Find by name', 'aria-label': 'Find by name', value: filter, oninput })),
    keys.length === 0 && empty(filter ? 'Nobody has that name.' : 'Nobody has been heard of yet.'),
    h('div.residents', keys.filter(key => !isRoom(key)).map(tile)),
    rooms.length > 0 && [h('h2.section', 'Rooms'), h('div.residents', rooms.map(tile))],
  ];
}

async function erase(key) {
  if (!confirm(`Erase the whole history of ${nameOf(key)} from every console? This cannot be undone.`)) return '';
  await post('erase', { key });
  refresh();
  return `The history of ${nameOf(key)} is erased.`;
}

export function residentView({ key = '', ...values }) {
  const alerts = alertsByKey().get(key) ?? [];
  const panels = [...floors(key), ...tracks(key)];
  return [
    h('div.heading', h('div', h('h1', nameOf(key)), h('p.quiet', whereabouts(key, alerts))), may('admin') && h('div.buttons',
      h('a.button', { href: `api/${query('export', { key })}`, download: true }, 'Export history'),
      task('button.danger', `erase ${key}`, 'Erase history', () => erase(key)))),
    h('div.person',
      h('div.stack', alerts.map(alertCard), panels.length > 0 && h('div.panels', panels), !isRoom(key) && dailyFigures(key)),
      timeline(key, values)),
  ];
}
