// The history: of one resident, and of the site's alerts.
import { answers, badge, beganAt, roomOf } from './alerts.js';
import { query, use } from './api.js';
import { h } from './dom.js';
import { clock, day, moment, nameOf, plural, words } from './format.js';
import { card, empty, href, loaded } from './parts.js';
import { refOf, state } from './state.js';

const actions = { acknowledge: 'acknowledged', confirm: 'marked as true', dismiss: 'marked as false', resolve: 'closed', silence: 'silenced' };

function happening({ change, alert, answer }) {
  if (answer) return `${actions[answer.action] ?? change} by ${answer.by}${answer.note ? `: ${answer.note}` : ''}`;
  if (change === 'escalated') return `passed to ${words(alert.step ?? 'the next').toLowerCase()}`;
  if (change === 'resolved' || change === 'cleared') return 'the sensors no longer see it';
  return change === 'raised' || change === 'worsened' ? alert.message : change;
}

function line({ kind, record }) {
  if (kind === 'alert') return [badge(record.alert, words(record.alert.kind)), ' ', happening(record)];
  if (kind === 'location') return ['In ', h('b', nameOf(record.room ?? 'no known room')), record.spot && `, at ${record.spot}`];
  if (kind === 'state') return [`${words(record.sink)}: `, h('b', words(record.posture ?? record.label ?? 'unknown').toLowerCase())];
  return `The figures of ${record.date} were summed up`;
}

function pager(view, values, next) {
  return h('div.buttons.pager',
    values.before && h('a.button', { href: href(view, { ...values, before: null }) }, 'Latest'),
    next && h('a.button', { href: href(view, { ...values, before: next }) }, 'Earlier'));
}

export function timeline(key, { kind = '', before }) {
  const kinds = [['', 'All'], ['alert', 'Alerts'], ['location', 'Places'], ['state', 'Activity']]
    .filter(([name], i) => i < 2 || state.site.sinks.some(sink => sink.shows === name));
  const tabs = h('nav.tabs', { 'aria-label': 'Kind of entry' },
    kinds.map(([name, label]) => h('a', { href: href('resident', { key, kind: name }), 'aria-current': name === kind && 'true' }, label)));
  return card('History', tabs, loaded(use(query('history', { key, kind, before, limit: 30 }), 3000), ({ entries, next }) => [
    entries.length === 0 && empty('Nothing has been recorded.'),
    h('ol.timeline', entries.map((entry, i) => [
      (i === 0 || day(entry.time) !== day(entries[i - 1].time)) && h('li.date', day(entry.time)),
      h('li', h('time', { datetime: entry.time }, clock(entry.time)), h('span', line(entry))),
    ])),
    pager('resident', { key, kind, before }, next),
  ]));
}

function episode(events) {
  const { alert } = events[0];
  const room = roomOf(alert);
  const verdict = alert.verdict == null ? 'not judged' : alert.verdict ? 'true alarm' : 'false alarm';
  return h('li.episode', { key: refOf(alert) },
    h('time', moment(beganAt(alert))),
    h('div',
      h('p', badge(alert, words(alert.kind)), ' ', h('a', { href: href('resident', { key: alert.key }) }, nameOf(alert.key)), room && room !== alert.key && ` in ${nameOf(room)}`),
      h('p', alert.message),
      h('p.quiet', [`${alert.state === 'resolved' ? 'Closed' : 'Open'}, ${verdict}`,
        ...events.filter(event => event.answer).reverse().map(event => `${clock(event.time)} ${happening(event)}`)].join(' · '))),
    alert.state === 'resolved' && answers(alert));
}

export function historyView({ before }) {
  const { retention, durable } = state.site;
  const kept = durable ? `Kept for ${plural(Math.round(retention * 100) / 100, 'day')}` : 'Kept in memory only';
  return [h('h1', 'History'), card('Alerts', kept, loaded(use(query('history', { kind: 'alert', before, limit: 50 }), 3000), ({ entries, next }) => {
    const episodes = new Map();
    for (const { record } of entries) episodes.set(refOf(record.alert), [...(episodes.get(refOf(record.alert)) ?? []), record]);
    const newest = [...episodes.values()].sort((a, b) => beganAt(b[0].alert) - beganAt(a[0].alert));
    return [entries.length ? h('ol.episodes', newest.map(episode)) : empty('There has been no alert.'), pager('history', { before }, next)];
  }))];
}
