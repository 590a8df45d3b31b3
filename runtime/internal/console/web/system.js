// Workers and their lag, rejects by reason, and versions.
import { post, query, refresh, use } from './api.js';
import { h } from './dom.js';
import { bytes, moment, number, plural, since, words } from './format.js';
import { card, empty, href, icon, loaded, table, task } from './parts.js';
import { may } from './state.js';

function workers() {
  const answer = use('status', 2000);
  const running = answer.data?.workers;
  const owner = t => Object.keys(running ?? {}).find(name => running[name]?.includes(t.task))
    ?? h('span.tag.warning', icon('warning'), running ? 'No worker' : 'Rebalancing');
  return card('Workers', running && `${plural(Object.keys(running).length, 'worker')} running`, loaded(answer, ({ tasks }) => (tasks.length === 0 ? empty('No task has reported yet.') : table(
    'Tasks', ['Task', 'Worker', 'Lag (offsets)', 'Keys', 'State', 'Version', 'Last report'],
    tasks.map(t => [String(t.task), owner(t), number(t.lag), number(t.keys), bytes(t.stateBytes), h('code', t.version), `${since(t.reported)} ago`]),
  ))));
}

function rejects() {
  if (!may('admin')) return card('Rejects', null, empty('Rejects are shown to admins.'));
  const answer = use('rejects', 10_000);
  const group = ({ source, cause, count, last, latest }) => h('details.rejects', { key: `${source} ${cause}` },
    h('summary', h('b', `${number(count)} ${cause}`), source && ` from ${source}`, h('span.quiet', ` · last ${since(last)} ago · ${latest[0].reason}`)),
    table('Latest rejects', ['Key', 'Reason', 'Origin', 'Record'], latest.map(r => [r.key, r.reason, r.origin, h('code', r.raw ?? r.rawBase64, r.truncated && '…')])));
  return card('Rejects', answer.data?.complete === false && 'The latest only',
    loaded(answer, ({ groups }) => (groups.length ? groups.map(group) : empty('No record has been rejected.'))));
}

async function rollBack(version) {
  if (!confirm(`Put version ${version} in force on every worker?`)) return '';
  await post('rollback', { version });
  refresh();
  return `Version ${version} is in force.`;
}

function versions({ changes: opened }) {
  const row = (v, inForce) => {
    const open = opened === String(v.generation);
    return h('li.episode', { key: v.generation },
      h('time', { datetime: v.published }, moment(v.published)),
      h('div',
        h('p', h('code', v.version), ' ', v.current && h('span.tag.fresh', 'In force'), v.refused && h('span.tag.warning', icon('warning'), 'Refused')),
        h('p.quiet', `${words(v.how)} by ${v.by}`, v.refused && `: ${v.refused}`),
        open && loaded(use(query('changes', { generation: v.generation })), lines => h('pre', lines.join('\n') || 'Nothing differs from a version before it.'))),
      h('div.buttons',
        h('a.button', { href: href('system', { changes: open ? null : v.generation }), 'aria-expanded': String(open) }, open ? 'Hide changes' : 'What changed'),
        may('admin') && v.version !== inForce && !v.refused && task('button.rollback', `rollback ${v.generation}`, 'Roll back to this', () => rollBack(v.version))));
  };
  return card('Versions', 'Newest first', loaded(use('versions', 15_000), list => h('ol.episodes', list.slice(0, 100).map(v => row(v, list.find(w => w.current)?.version)))));
}

export const systemView = values => [h('h1', 'System'), h('div.stack', workers(), rejects(), versions(values))];
