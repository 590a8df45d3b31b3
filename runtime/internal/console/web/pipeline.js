// The pipeline's graph with live rates, one level of nested graphs at a time.
import { use } from './api.js';
import { h } from './dom.js';
import { number } from './format.js';
import { inspector } from './inspector.js';
import { BOX, layout } from './layout.js';
import { card, href, loaded } from './parts.js';

// level gives the boxes inside a graph, or at the top. Each has the names of the nodes whose output it gives.
function level({ parts, graphs }, within) {
  const prefix = within ? `${within}.` : '';
  const byName = new Map(parts.filter(part => part.part !== 'sink').map(part => [part.name, part]));
  const boxes = new Map();
  const boxOf = name => {
    const inside = name.startsWith(prefix);
    const id = inside ? prefix + name.slice(prefix.length).split('.')[0] : name;
    if (!boxes.has(id)) {
      const part = byName.get(id);
      const kind = !inside ? 'input' : part?.part ?? 'graph';
      boxes.set(id, { id, kind, label: inside ? id.slice(prefix.length) : id, detail: kind === 'node' ? part.op : kind, outputs: [part ? id : graphs[id]], from: [], link: { node: id } });
    }
    return boxes.get(id);
  };
  for (const part of parts.filter(p => p.name.startsWith(prefix))) {
    const sink = part.part === 'sink' && { id: `sink ${part.name}`, kind: 'sink', label: part.name, detail: 'sink', outputs: part.from, from: [], link: { sink: part.name } };
    const box = sink ? boxes.set(sink.id, sink).get(sink.id) : boxOf(part.name);
    box.from = [...new Set([...box.from, ...part.from.map(name => boxOf(name).id)])].filter(id => id !== box.id);
  }
  const list = [...boxes.values()];
  return { boxes, ...layout(list) };
}

let drawn = {};

function diagram(pipeline, flows, values) {
  if (drawn.pipeline !== pipeline || drawn.within !== values.in) drawn = { pipeline, within: values.in, ...level(pipeline, values.in) };
  const { boxes, width, height } = drawn;
  const chosen = values.sink ? `sink ${values.sink}` : values.node;
  const rate = box => box.outputs.reduce((sum, name) => sum + (flows?.[name]?.rate ?? 0), 0);
  const edge = (from, to) => {
    const [x0, y0, x1, y1] = [from.x + BOX.width, from.y + BOX.height / 2, to.x, to.y + BOX.height / 2];
    const lit = from.id === chosen || to.id === chosen;
    return h('path', { class: `${lit ? 'lit' : ''} ${rate(from) ? '' : 'still'}`, d: `M${x0} ${y0}C${(x0 + x1) / 2} ${y0} ${(x0 + x1) / 2} ${y1} ${x1} ${y1}` });
  };
  // A wide graph shrinks to fit beside the margins and the inspector, as far as it stays legible.
  const room = Math.min(innerWidth, 1680) - 120 - (chosen && innerWidth > 1100 ? 466 : 0);
  const zoom = Math.min(1, Math.max(0.8, room / width));
  const px = n => `${n}px`;
  return h('div.scroll.canvas', { key: values.in ?? '' }, h('div.graph', { class: chosen && 'focused', style: { width: px(width), height: px(height), zoom } },
    h('svg', { width, height, 'aria-hidden': 'true' }, [...boxes.values()].map(box => box.from.map(id => edge(boxes.get(id), box)))),
    [...boxes.values()].sort((a, b) => a.x - b.x || a.y - b.y).map(box => h('a.box', {
      key: box.id, class: `is-${box.kind}`, title: box.label, href: href('pipeline', { in: values.in, ...box.link }), 'aria-current': box.id === chosen && 'true',
      style: { left: px(box.x), top: px(box.y), width: px(BOX.width), height: px(BOX.height) },
    }, h('b', box.label), h('span', box.detail, h('i', flows ? `${number(Number(rate(box).toFixed(rate(box) < 10 ? 1 : 0)))}/s` : '…'))))));
}

export function pipelineView(values) {
  const status = use('status', 2000);
  const flows = status.error ? null : status.data?.flows;
  const path = values.in?.split('.') ?? [];
  const crumbs = h('nav.tabs', { 'aria-label': 'Level' }, ['Whole pipeline', ...path].map((name, i) => (
    h('a', { href: href('pipeline', { in: path.slice(0, i).join('.') }), 'aria-current': i === path.length && 'true' }, name))));
  return [h('h1', 'Pipeline'), loaded(use('pipeline'), pipeline => {
    const details = inspector(pipeline, flows, values);
    const hint = h('p.quiet', `Version ${pipeline.version}. Rates are records given out each second. Choose a box for its details.`);
    return h('div.pipeline', { class: details && 'inspected' }, card('Graph', crumbs, hint, diagram(pipeline, flows, values)), details);
  })];
}
