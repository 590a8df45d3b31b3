// A floor's heat map, with its contours, who is on it, and the certainty of a fall.
import { h } from './dom.js';
import { nameOf, number, words } from './format.js';
import { card, empty, facts, freshness, icon, isStale } from './parts.js';
import { recordOf, recordsOf, state } from './state.js';

const SHOWN = 12;

// From dark to light, so that it reads without colour too.
const ramp = [[38, 52, 110], [33, 128, 148], [86, 196, 120], [253, 231, 76]];

function heat(share) {
  const at = Math.sqrt(Math.min(1, share)) * (ramp.length - 1);
  const i = Math.min(ramp.length - 2, Math.floor(at));
  return `rgb(${ramp[i].map((c, k) => Math.round(c + (ramp[i + 1][k] - c) * (at - i))).join(' ')})`;
}

const tops = new Map();

// topOfScale is a round number that sinks only slowly, so that the noise of an empty floor stays dark.
function topOfScale(key, peak) {
  const held = tops.get(key);
  const top = Math.max(peak, held ? held.top * 0.5 ** ((Date.now() - held.at) / 10_000) : 0, 1);
  tops.set(key, { top, at: Date.now() });
  return [1, 2, 5, 10].map(m => m * 10 ** Math.floor(Math.log10(top))).find(round => round >= top);
}

// Floors of different units may share a sink. A record is of the edge whose fields it has.
function unitOf(view) {
  const fits = ({ name, fields }) => name === view.sink && fields.every(field => field.type.optional || field.name in view);
  return state.site.sinks.find(fits)?.fields.find(field => field.name === 'cells')?.type.unit;
}

const points = (rows, scale) => rows.map(([x, y]) => `${x * scale},${y * scale}`).join(' ');

// picture draws in cells, and the records' lengths are metres.
function picture({ key, cells, pitch, contours, groups }, place, unit) {
  const [rows, cols] = [cells.length, cells[0]?.length ?? 0];
  const scale = 100 / (pitch ?? 100);
  const peak = topOfScale(key, cells.reduce((most, row) => Math.max(most, ...row), 0));
  const grid = [...Array(rows).keys()].map(r => `M0 ${r}H${cols}`).join('') + [...Array(cols).keys()].map(c => `M${c} 0V${rows}`).join('');
  const [x, y, arm] = [place?.x * scale, place?.y * scale, Math.max(rows, cols) / 25];
  return [
    h('svg.heat', { viewBox: `0 0 ${cols} ${rows}`, role: 'img', 'aria-label': 'Load on the floor' },
      h('rect.ground', { width: cols, height: rows }),
      h('g', cells.map((row, r) => row.map((load, c) => load > peak / 100 && h('rect', { x: c, y: r, width: 1, height: 1, fill: heat(load / peak) })))),
      h('path.grid', { d: grid }),
      (groups ?? []).map(group => group.hull && h('polygon.hull', { points: points(group.hull, scale) })),
      (contours ?? []).map(contour => contour.outline && h('polygon.contour', { points: points(contour.outline, scale) })),
      Number.isFinite(x + y) && h('path.cross', { d: `M${x - arm} ${y}h${2 * arm}M${x} ${y - arm}v${2 * arm}` })),
    h('p.legend', '0', h('span.ramp'), `${number(peak)} ${unit?.replace(/m2$/, 'm²') ?? ''}`, pitch && h('span.size', `${number(cols / scale)} × ${number(rows / scale)} m`)),
  ];
}

function panel(key, view) {
  const figures = { ...recordOf('state', key), ...recordOf('floor', key), ...view };
  const { certainty, people, lying, posture, load, x, y } = figures;
  const stale = isStale(figures);
  const present = people !== 0 && (people > 0 || load > 0) && x != null && y != null;
  return card(`Floor of ${nameOf(key)}`, freshness(figures), h('div.floor', { class: stale && 'stale' },
    view?.cells && picture(view, present && figures, unitOf(view)),
    facts([
      certainty != null && ['Fall certainty', [h('meter', { value: certainty, low: 0.3, high: 0.6, optimum: 0 }), `${Math.round(100 * certainty)}%`]],
      ['People', lying ? [people, h('span.tag.alert', icon('alert'), 'Lying')] : people],
      posture && ['Posture', words(posture)],
      load != null && ['Load', `${Math.round(load)} kg`],
      ['Place', present ? `${x.toFixed(1)}, ${y.toFixed(1)} m` : '–'],
    ])));
}

// floors gives a panel for each floor, or for one key's. Of many, those with an alert or without data come first.
export function floors(only) {
  const sinks = state.site.sinks.filter(sink => sink.shows === 'picture' || sink.shows === 'floor');
  const all = new Map([...recordsOf('floor'), ...recordsOf('picture')].map(record => [record.key, record]));
  const show = record => panel(record.key, record.cells && record);
  if (only != null) return all.has(only) ? [show(all.get(only))] : [];
  if (sinks.length > 0 && all.size === 0) return [card('Floor', h('span.tag.warning', icon('silent'), 'No data'), empty('No floor has reported lately.'))];
  const alerted = new Set([...state.alerts.values()].map(alert => alert.key));
  const urgency = record => (all.size > SHOWN ? 2 * alerted.has(record.key) + isStale(record) : 0);
  return [
    ...[...all.values()].sort((a, b) => urgency(b) - urgency(a)).slice(0, SHOWN).map(show),
    all.size > SHOWN && card('More floors', null, empty(`${all.size - SHOWN} more are under Residents.`)),
  ].filter(Boolean);
}
