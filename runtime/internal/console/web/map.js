// The site's rooms, with who is in each.
import { alertsByKey, badge, isSilence, openAlerts, rank, roomOf } from './alerts.js';
import { h } from './dom.js';
import { nameOf, since, words } from './format.js';
import { card, href, icon } from './parts.js';
import { byName, recordsOf, state } from './state.js';

const REACH = 3; // metres from a room's middle to its furthest guessed wall
const STEP = 0.1;

const overlap = (a, b) => a[0] < b[2] - 1e-6 && b[0] < a[2] - 1e-6 && a[1] < b[3] - 1e-6 && b[1] < a[3] - 1e-6;

// walls gives each placed room a box. One that has only a middle grows until it meets its neighbours.
function walls(rooms) {
  const boxes = new Map();
  const growing = [];
  for (const [name, { at, box }] of Object.entries(rooms)) {
    if (box) boxes.set(name, [Math.min(box[0], box[2]), Math.min(box[1], box[3]), Math.max(box[0], box[2]), Math.max(box[1], box[3])]);
    else if (at) growing.push(boxes.set(name, [at[0] - STEP, at[1] - STEP, at[0] + STEP, at[1] + STEP]).get(name));
  }
  const all = [...boxes.values()];
  for (let reach = STEP; reach < REACH; reach += STEP) {
    for (const box of growing) {
      for (const side of [0, 1, 2, 3]) {
        const grown = box.map((edge, i) => (i === side ? edge + (side < 2 ? -STEP : STEP) : edge));
        if (!all.some(other => other !== box && overlap(grown, other))) box[side] = grown[side];
      }
    }
  }
  const edge = (pick, i) => pick(...all.map(box => box[i]));
  const [left, top] = [edge(Math.min, 0), edge(Math.max, 3)];
  const [width, height] = [edge(Math.max, 2) - left, top - edge(Math.min, 1)];
  const percent = (length, whole) => `${(100 * length) / whole}%`;
  const styles = new Map([...boxes].map(([name, [x0, y0, x1, y1]]) => [name, {
    '--left': percent(x0 - left, width), '--top': percent(top - y1, height), '--width': percent(x1 - x0, width), '--height': percent(y1 - y0, height),
  }]));
  return { rooms, styles, aspect: width / height };
}

let plan = null;

function chip(place, alerts = []) {
  const silent = alerts.some(isSilence);
  const worst = alerts.find(alert => rank(alert) > 0 && !isSilence(alert));
  const title = [silent && 'Sensor silent; last known place', place.spot, `for ${since(place.time)}`].filter(Boolean).join(', ');
  return h('a.chip', { key: place.key, href: href('resident', { key: place.key }), class: `${worst?.severity ?? ''} ${silent ? 'silent' : ''}`, title },
    h('span', icon(worst?.severity ?? (silent ? 'silent' : 'person')), nameOf(place.key)),
    worst && h('small', words(worst.kind)), silent && h('small', 'Sensor silent'));
}

export function siteMap() {
  const { rooms, residents, sinks } = state.site;
  if (!sinks.some(sink => sink.shows === 'location') && Object.keys(rooms).length === 0) return null;
  if (plan?.rooms !== rooms) plan = walls(rooms);
  const places = recordsOf('location');
  const alerts = alertsByKey();
  const troubled = new Set(openAlerts().filter(alert => rank(alert) > 1).map(roomOf));
  const room = name => {
    const here = places.filter(place => place.room === name);
    const own = alerts.get(name) ?? [];
    const style = plan.styles.get(name);
    return h('div.room', { key: `${Boolean(style)} ${name}`, style, class: `${troubled.has(name) ? 'troubled' : ''} ${here.length + own.length ? '' : 'vacant'}` },
      h('h3', nameOf(name)), h('div.people', own.map(alert => badge(alert, words(alert.kind))), here.map(place => chip(place, alerts.get(place.key)))));
  };
  const names = [...new Set([...Object.keys(rooms), ...places.map(place => place.room).filter(Boolean)])].sort(byName);
  const unplaced = names.filter(name => !plan.styles.has(name));
  const missing = residents.filter(key => !places.some(place => place.key === key));
  // A plan too crowded to read is shown as tiles, as it is on a phone.
  const drawn = plan.styles.size <= 40 && places.length <= 60;
  return card('Site map', `${places.length} located`, h('div.map',
    plan.styles.size > 0 && h('div.rooms', { key: 'plan', class: drawn && 'plan', style: { '--aspect': plan.aspect } }, names.filter(name => plan.styles.has(name)).map(room)),
    unplaced.length > 0 && h('div.rooms', unplaced.map(room)),
    names.length === 0 && h('p.empty', 'Nobody has been located yet.'),
    missing.length > 0 && h('p.missing', h('span.tag.warning', icon('silent'), 'Not located'), ` ${missing.map(nameOf).join(', ')}`)));
}
