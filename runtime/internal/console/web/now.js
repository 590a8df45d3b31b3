// The first view: who needs help, and where everybody is.
import { alertList } from './alerts.js';
import { post } from './api.js';
import { h } from './dom.js';
import { floors } from './floor.js';
import { siteMap } from './map.js';
import { task } from './parts.js';
import { may, state } from './state.js';
import { tracks } from './track.js';

function actions() {
  if (!may('admin') || state.site.actions.length === 0) return null;
  const act = label => async () => (await post('actions', { label })).message.replace(/^./, first => first.toUpperCase());
  return h('section.actions', { 'aria-label': 'Simulation' }, h('b', 'Try it'), state.site.actions.map(({ label }) => task('button', label, label, act(label))));
}

export function nowView() {
  const map = siteMap();
  const panels = [...floors(), ...tracks()];
  const more = map || panels.length > 0;
  return [
    h('h1.unseen', 'Now'),
    h('div.now', { class: !more && 'alone' }, alertList(), h('div.stack', actions(), map, panels.length > 0 && h('div.panels', panels))),
  ];
}
