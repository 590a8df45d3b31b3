// Alerts: their order, their cards, and the answers to them.
import { post, refresh } from './api.js';
import { h } from './dom.js';
import { clock, moment, nameOf, plural, since, words } from './format.js';
import { href, icon, isStale, task } from './parts.js';
import { may, recordOf, recordsOf, refOf, sinksOf, state } from './state.js';

const severities = ['info', 'warning', 'alert', 'critical'];
export const rank = alert => severities.indexOf(alert.severity);
export const unanswered = alert => alert.state === 'firing';

// beganAt is when it happened, which for a sensor's backlog is well before it was raised.
export const beganAt = alert => Math.min(Date.parse(alert.time), Date.parse(alert.raised));

// openAlerts puts the most severe first; among equals the unanswered, and then the oldest.
export function openAlerts() {
  return [...state.alerts.values()].sort((a, b) => rank(b) - rank(a) || unanswered(b) - unanswered(a) || beganAt(a) - beganAt(b));
}

// alertsByKey groups the open alerts, each key's worst first.
export function alertsByKey() {
  const groups = new Map();
  for (const alert of openAlerts()) groups.set(alert.key, [...(groups.get(alert.key) ?? []), alert]);
  return groups;
}

// isSilence tells the alerts that mean "nothing is known" from those that mean "something happened".
export const isSilence = alert => /silen/.test(alert.kind);

export const roomOf = alert => String(alert.fields?.room || (alert.state !== 'resolved' && recordOf('location', alert.key)?.room) || '');

export const badge = (alert, text) => h('span.tag', { class: alert.severity }, icon(alert.severity), text ?? words(alert.severity));

// answer is done only when the alert's new state has come back, since until then its escalation goes on.
async function answer(alert, action) {
  await post('answers', { key: alert.key, id: alert.id, action }, 8000);
  if (alert.state === 'resolved') {
    setTimeout(refresh, 1000);
    return 'Your verdict is sent.';
  }
  for (const limit = Date.now() + 8000; state.alerts.get(refOf(alert))?.revision === alert.revision;) {
    if (Date.now() > limit) throw new Error('it was sent, but the server has not confirmed it');
    await new Promise(resolve => { setTimeout(resolve, 50); });
  }
  return '';
}

export function answers(alert) {
  if (!may('carer')) return null;
  const button = (selector, action, label) => task(selector, `${action} ${refOf(alert)}`, label, () => answer(alert, action));
  const open = alert.state !== 'resolved';
  return h('div.buttons',
    open && alert.state !== 'acknowledged' && button('button.primary.acknowledge', 'acknowledge', 'Acknowledge'),
    alert.verdict !== true && button('button.confirm', 'confirm', 'True alarm'),
    alert.verdict !== false && button('button.dismiss', 'dismiss', 'False alarm'),
    alert.state === 'acknowledged' && button('button.resolve', 'resolve', 'Close'));
}

function standing(alert) {
  const verdict = alert.verdict ? ', true alarm' : '';
  if (alert.state === 'acknowledged') return [icon('ok'), `Acknowledged by ${alert.by}${verdict}`];
  if (alert.state === 'silenced') return [icon('muted'), `Silenced until ${moment(alert.until)}`];
  return ['Not acknowledged', alert.step && ` · step: ${words(alert.step).toLowerCase()}`];
}

export function alertCard(alert) {
  const room = roomOf(alert);
  const title = `${words(alert.kind)}, ${nameOf(alert.key)}`;
  return h('article.alarm', { key: refOf(alert), class: `${alert.severity} ${alert.state}`, 'aria-label': title, 'data-id': alert.id },
    h('header', h('h3', words(alert.kind)), badge(alert), h('time', { title: `Since ${clock(beganAt(alert))}` }, since(beganAt(alert)))),
    h('p.who', h('a', { href: href('resident', { key: alert.key }) }, nameOf(alert.key)), room && room !== alert.key && [' in ', h('b', nameOf(room))]),
    h('p.message', alert.message),
    alert.prompt && unanswered(alert) && h('p.message', alert.prompt),
    h('p.standing', standing(alert), alert.cleared && ' · the sensors no longer see it'),
    answers(alert));
}

// trusted says whether the absence of an alert means anything.
const trusted = () => state.link === 'live' && state.health?.problems.length === 0;

// unheard names the residents and floors of which nothing recent is known.
function unheard() {
  const stale = ['picture', 'floor', 'position'].flatMap(recordsOf).filter(isStale).map(record => record.key);
  const unlocated = sinksOf('location').length > 0 ? state.site.residents.filter(key => !recordOf('location', key)) : [];
  return [...new Set([...stale, ...unlocated])].map(nameOf);
}

function noAlerts() {
  if (!trusted()) return h('p.calm.unsure', icon('silent'), state.link === 'live' && !state.health ? 'Checking…' : 'Alerts may be missing');
  const names = unheard();
  if (names.length === 0) return h('p.calm', icon('ok'), 'No open alerts');
  return h('p.calm.unsure', icon('silent'), 'No open alerts', h('small', `but no data from ${names.slice(0, 5).join(', ')}`, names.length > 5 && ` and ${names.length - 5} more`));
}

export function alertList() {
  const alerts = openAlerts();
  const waiting = alerts.filter(unanswered).length;
  return h('section.alarms', { 'aria-labelledby': 'open-alerts' },
    h('header', h('h2', { id: 'open-alerts' }, 'Open alerts'), alerts.length > 0 && h('span.aside', `${plural(alerts.length, 'alert')}, ${waiting} not acknowledged`)),
    alerts.length ? alerts.map(alertCard) : noAlerts());
}
