// A small line chart, with an optional band of usual values.
import { h } from './dom.js';
import { number } from './format.js';

// ticks gives a few round values that span lo to hi.
function ticks(lo, hi) {
  if (hi - lo < 1e-9 * Math.max(1, Math.abs(hi))) [lo, hi] = [lo === 0 ? 0 : lo - Math.abs(lo) / 10, hi + (Math.abs(hi) / 10 || 1)];
  const rough = (hi - lo) / 3;
  const step = [1, 2, 5, 10].map(m => m * 10 ** Math.floor(Math.log10(rough))).find(s => s >= rough);
  const first = Math.floor(lo / step);
  return Array.from({ length: Math.ceil(hi / step) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

export const outside = p => p.y < p.low || p.y > p.high;

// chart draws points {x, y, low?, high?, usual?}, in order of x. xLabel names an x.
export function chart(label, points, xLabel, { width = 320, height = 130, zero = false } = {}) {
  const values = points.flatMap(p => [p.y, p.low, p.high]).filter(Number.isFinite);
  const marks = ticks(Math.min(...values, zero ? 0 : Infinity), Math.max(...values));
  const text = mark => (new Set(marks.map(number)).size === marks.length ? number(mark) : String(mark));
  const [left, right, top, bottom] = [10 + 6.5 * Math.max(...marks.map(mark => text(mark).length)), width - 8, 8, height - 20];
  const [first, last] = [points[0].x, points.at(-1).x];
  const x = p => (last > first ? left + 6 + ((right - left - 6) * (p.x - first)) / (last - first) : (left + right) / 2);
  const y = v => bottom - ((bottom - top) * (v - marks[0])) / (marks.at(-1) - marks[0]);
  const line = (list, field) => list.map(p => `${x(p).toFixed(1)},${y(p[field]).toFixed(1)}`).join(' ');
  const banded = points.filter(p => p.low != null && p.high != null && p.usual != null);
  const dot = p => (outside(p) ? h('path.odd', { d: `M${x(p)} ${y(p.y) - 6}l6 6-6 6-6-6z` }) : h('circle.dot', { cx: x(p), cy: y(p.y), r: 2.5 }));
  return h('svg.chart', { viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': label },
    marks.map(mark => [h('path.rule', { d: `M${left} ${y(mark)}H${right}` }), h('text.y', { x: left - 5, y: y(mark) + 4 }, text(mark))]),
    banded.length > 0 && [
      h('polygon.band', { points: `${line(banded, 'high')} ${line([...banded].reverse(), 'low')}` }),
      h('polyline.usual', { points: line(banded, 'usual') }),
    ],
    h('polyline.line', { points: line(points, 'y') }),
    points.length <= 62 && points.map(p => h('g', h('title', `${xLabel(p.x)}: ${number(p.y)}`), dot(p))),
    h('text.from', { x: left, y: height - 4 }, xLabel(first)),
    last > first && h('text.to', { x: right, y: height - 4 }, xLabel(last)));
}
