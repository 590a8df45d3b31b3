// Tracked positions, with their trails and the sensors that are left out.
import { h } from './dom.js';
import { nameOf } from './format.js';
import { card, empty, facts, freshness, icon, isStale } from './parts.js';
import { recordsOf, sinksOf } from './state.js';

const DETAILED = 4;

// extent is in whole metres around every trail, and of the drawing's shape.
function extent(records) {
  const along = axis => records.flatMap(record => record.trail.map(point => point[axis]));
  const [x0, y0] = [0, 1].map(axis => Math.floor(Math.min(0, ...along(axis)) - 0.5));
  const [x1, y1] = [0, 1].map(axis => Math.ceil(Math.max(5, ...along(axis)) + 0.5));
  const height = Math.max(y1 - y0, (x1 - x0) / 1.5);
  return { left: (x0 + x1) / 2 - 0.75 * height, top: y1, width: 1.5 * height, height };
}

function drawing(records) {
  const { left, top, width, height } = extent(records);
  const scale = 200 / height;
  const at = ([x, y]) => [(x - left) * scale, (top - y) * scale];
  const metres = 10 ** Math.max(0, Math.ceil(Math.log10(height / 20)));
  const lines = (from, length) => Array.from({ length: Math.ceil(length / metres) }, (_, i) => (Math.ceil(from / metres) + i) * metres);
  const grid = lines(left, width).map(x => `M${at([x, 0])[0]} 0V200`).join('') + lines(top - height, height).map(y => `M0 ${at([0, y])[1]}H300`).join('');
  return [
    h('svg.tracks', { viewBox: '0 0 300 200', role: 'img', 'aria-label': 'Tracked positions' }, h('path.grid', { d: grid }),
      records.map(record => h('g', { key: record.key, class: isStale(record) && 'stale' },
        h('polyline.trail', { points: record.trail.map(at).join(' ') }),
        h('g', { transform: `translate(${at([record.x, record.y])})` },
          h('circle.bound', { r: Math.min(400, (record.bound ?? 0) * scale) }),
          record.heading == null ? h('circle.mark', { r: 5 }) : h('path.mark', { d: 'M9 0L-6 6L-3 0L-6 -6z', transform: `rotate(${(-record.heading * 180) / Math.PI})` }),
          h('text', { y: -13 }, nameOf(record.key), isStale(record) && ' (no data)'))))),
    h('p.legend', h('span.size', `Squares of ${metres} m`)),
  ];
}

function details(record) {
  const out = [...new Set([...(record.faulty ?? []), ...(record.excluded ?? [])])];
  return facts([
    [nameOf(record.key), record.locked === false ? 'Being sought' : `${record.x.toFixed(1)}, ${record.y.toFixed(1)} m`],
    record.bound != null && ['Within', `${record.bound.toFixed(2)} m`],
    record.locked != null && ['Sensors left out', out.length ? h('span.tag.warning', icon('warning'), out.join(', ')) : 'None'],
  ]);
}

// tracks gives the panel of everybody's position, or of one key's.
export function tracks(only) {
  const records = recordsOf('position').filter(record => record.trail && (only == null || record.key === only));
  if (records.length === 0) {
    const expected = only == null && sinksOf('position').length > 0;
    return expected ? [card('Tracking', h('span.tag.warning', icon('silent'), 'No data'), empty('No position has been reported lately.'))] : [];
  }
  const oldest = records.reduce((a, b) => (new Date(a.time) < new Date(b.time) ? a : b));
  return [card('Tracking', freshness(oldest), h('div.floor', { class: records.every(isStale) && 'stale' }, drawing(records), records.length <= DETAILED && records.map(details)))];
}
