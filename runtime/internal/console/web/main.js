// The frame around every view: navigation, and whatever must be seen wherever one is.
import { alertList, openAlerts, rank, unanswered } from './alerts.js';
import { sweep } from './api.js';
import { h, patch } from './dom.js';
import { clock, nameOf, words } from './format.js';
import { nowView } from './now.js';
import { empty, href, icon } from './parts.js';
import { pipelineView } from './pipeline.js';
import { residentsView, residentView } from './residents.js';
import { account, signInView } from './signin.js';
import { ring, soundButton } from './sound.js';
import { changed, onChange, state } from './state.js';
import { connect } from './stream.js';
import { systemView } from './system.js';
import { historyView } from './timeline.js';

const views = new Map([
  ['', { show: nowView, tab: 'Now' }],
  ['residents', { show: residentsView, tab: 'Residents' }],
  ['resident', { show: residentView, under: 'residents' }],
  ['history', { show: historyView, tab: 'History' }],
  ['pipeline', { show: pipelineView, tab: 'Pipeline' }],
  ['system', { show: systemView, tab: 'System' }],
]);

function route(hash = location.hash) {
  const [name, search] = hash.slice(2).split('?');
  return { name: views.has(name) ? name : '', values: Object.fromEntries(new URLSearchParams(search)) };
}

function topBar(name) {
  const current = views.get(name).under ?? name;
  const link = { live: 'Connected', lost: 'Not connected', connecting: 'Connecting…' }[state.link];
  return h('header.top',
    h('a.brand', { href: href('') }, h('img', { src: 'icon.svg', alt: '' }), h('b', 'Fuseline'), state.site && h('span', state.site.name)),
    state.site && h('nav', { 'aria-label': 'Views' }, [...views].map(([to, { tab }]) => tab && h('a', { href: href(to), 'aria-current': to === current && 'page' }, tab))),
    h('div.tools', link && h('span.link', { class: state.link }, icon(state.link === 'live' ? 'ok' : 'silent'), h('span', link)), soundButton()),
    account());
}

function banners(name, waiting) {
  const trouble = (key, title, text) => h('p.banner.trouble', { key }, icon('silent'), h('span', h('b', title), ' ', text));
  const [worst] = waiting;
  return h('div.banners', { role: 'alert' },
    state.link === 'lost' && trouble('lost', state.heard ? 'Connection lost.' : `Not connected: ${state.cause}.`,
      `${state.heard ? `This is how things stood at ${clock(state.heard)}. ` : ''}New alerts are not shown. Trying again…`),
    state.link === 'live' && state.health?.problems.map(problem => trouble(problem, problem)),
    // The first view shows the alerts themselves, so there this is only read aloud.
    worst && h('a.banner', { key: 'worst', class: name ? worst.severity : 'unseen', href: href(''), tabindex: name ? null : -1 }, icon(worst.severity),
      h('span', h('b', `${words(worst.kind)}: ${nameOf(worst.key)}`), waiting.length > 1 && ` and ${waiting.length - 1} more`)));
}

function notice() {
  const close = () => {
    state.notice = null;
    changed();
  };
  const { text, failed, until } = state.notice ?? {};
  return h('div.notices', { role: 'status' }, until > Date.now() && h('p.notice', { class: failed && 'failed' }, h('span', text), h('button', { onclick: close }, 'Close')));
}

function content(name, values) {
  if (state.link === 'signed-out') return signInView();
  if (!state.site) return empty('Waiting for the server…');
  try {
    return views.get(name).show(values);
  } catch (error) { // a record of an odd shape must not freeze the page on an old picture
    console.error(error);
    return [h('p.failure', `This view cannot be drawn: ${error.message}`), alertList()];
  }
}

function draw() {
  const began = Date.now();
  const { name, values } = route();
  const waiting = openAlerts().filter(alert => unanswered(alert) && rank(alert) > 0);
  const mark = state.link === 'lost' ? 'Not connected · ' : waiting.length ? `(${waiting.length}) ` : '';
  document.title = `${mark}${state.site ? `${state.site.name} · ` : ''}Fuseline`;
  patch(document.getElementById('app'), [
    topBar(name), banners(name, waiting), h('main', { key: name, 'data-view': name, class: state.link === 'lost' && 'lost' }, content(name, values)), notice(),
  ]);
  sweep(began);
  ring();
}

onChange(draw);
addEventListener('hashchange', event => {
  const [from, to] = [route(new URL(event.oldURL).hash), route()];
  if (from.name !== to.name || from.values.node !== to.values.node || from.values.sink !== to.values.sink) scrollTo(0, 0);
  changed();
});
setInterval(changed, 1000); // ages and staleness move on by themselves
changed();
connect();
