// One source, node, graph or sink: its parameters, type, recent records and a plot.
import { query, refresh, use } from './api.js';
import { chart } from './chart.js';
import { h } from './dom.js';
import { clock, number } from './format.js';
import { card, empty, facts, href, loaded, table } from './parts.js';
import { may } from './state.js';

const spans = [[60, '1 min'], [600, '10 min'], [3600, '1 hour'], [86400, '1 day']];
const ROWS = 8;

function cell(value) {
  const text = typeof value === 'number' ? number(value) : typeof value === 'string' ? value : JSON.stringify(value) ?? '';
  return text.length > 40 ? `${text.slice(0, 40)}…` : text;
}

function choice(label, name, options, chosen, values) {
  const onchange = event => { location.hash = href('pipeline', { ...values, [name]: event.target.value }); };
  return h('label', { key: name }, label,
    h('select', { onchange }, options.map(([value, text]) => h('option', { key: value, value, selected: String(value) === String(chosen) }, text))));
}

function recent(part, values) {
  const { node, sink, seconds = 60 } = values;
  const answer = use(query('records', { node, sink, seconds, key: values.key }));
  const { keys = [], records: all = [] } = answer.data ?? {};
  const key = values.key ?? all.at(-1)?.key;
  const records = all.filter(record => record.key === key);
  const names = part.fields.map(field => field.name);
  const numeric = names.filter(name => records.some(record => ['number', 'boolean'].includes(typeof record[name])));
  const field = numeric.includes(values.field) ? values.field : numeric[0];
  const points = records.filter(record => record[field] != null).map(record => ({ x: Date.parse(record.time), y: Number(record[field]) }));
  const options = list => list.map(name => [name, name]);
  return [
    h('div.controls',
      choice('Last', 'seconds', spans, seconds, values),
      keys.length > 0 && choice('Key', 'key', options(keys), key, values),
      field && choice('Plot', 'field', options(numeric), field, values),
      h('button', { onclick: refresh, 'aria-disabled': answer.busy && 'true' }, 'Refresh')),
    loaded(answer, data => [
      points.length > 0 && chart(`${field} over time`, points, clock, { width: 400, height: 160 }),
      records.length ? table('Recent records', ['time', ...names], records.slice(-ROWS).reverse().map(record => [clock(record.time), ...names.map(name => cell(record[name]))])) : empty('No record in this time.'),
      part.part !== 'source' && h('p.quiet', `Replayed from the last ${data.seconds} s of input. A node with state starts cold, so it can differ from the live one.`),
    ]),
  ];
}

function parameters(params) {
  const text = value => (typeof value === 'string' ? value : JSON.stringify(value, null, JSON.stringify(value).length > 50 ? 1 : 0));
  const pairs = Object.entries(params ?? {}).filter(([name, value]) => name !== 'from' && !['{}', '[]'].includes(JSON.stringify(value)));
  return pairs.length > 0 && [h('h3', 'Parameters'), h('dl.pairs', pairs.map(([name, value]) => [h('dt', name), h('dd', text(value))]))];
}

export function inspector({ parts, graphs }, flows, values) {
  const name = values.sink ?? values.node;
  const isGraph = !values.sink && Object.hasOwn(graphs, name);
  const part = parts.find(p => (p.part === 'sink') === Boolean(values.sink) && p.name === (isGraph ? graphs[name] : name));
  if (!part) return null;
  const flow = part.part !== 'sink' && flows?.[part.name];
  return card(name, h('div.buttons',
    isGraph && h('a.button.primary', { href: href('pipeline', { in: name }) }, 'Open graph'),
    h('a.button', { href: href('pipeline', { in: values.in }) }, 'Close')),
  h('div.inspector',
    facts([
      isGraph ? ['Output of', part.name] : ['Operator', part.op], ['Topic', part.topic], !isGraph && part.from.length > 0 && ['From', part.from.join(', ')],
      ...(flow ? [['In', number(flow.in)], ['Out', number(flow.out)], ...Object.entries(flow.counters ?? {}).map(([counter, n]) => [counter, number(n)])] : []),
    ]),
    h('h3', 'Recent records'),
    may('admin') ? recent(part, values) : empty('Records are shown to admins.'),
    parameters(part.params),
    h('h3', 'Type'),
    h('dl.pairs', part.fields.map(field => [h('dt', field.name), h('dd', field.type)]))));
}
