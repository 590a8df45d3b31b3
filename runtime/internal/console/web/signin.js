// Signing in and out.
import { call, post } from './api.js';
import { h } from './dom.js';
import { task } from './parts.js';
import { changed, state } from './state.js';
import { connect, signedOut } from './stream.js';

let refusal = '';

async function signIn(event) {
  event.preventDefault();
  try {
    await post('session', Object.fromEntries(new FormData(event.target)));
    refusal = '';
    await connect();
  } catch (error) {
    refusal = `Not signed in: ${error.message}.`;
  }
  changed();
}

export function signInView() {
  return h('form.card.signin', { onsubmit: signIn },
    h('h1', 'Sign in'),
    h('p.quiet', 'No alert is shown until you do.'),
    h('label', 'Name', h('input', { name: 'name', autocomplete: 'username', autocapitalize: 'none', required: true, autofocus: true })),
    h('label', 'Password', h('input', { name: 'password', type: 'password', autocomplete: 'current-password', required: true })),
    refusal && h('p.failure', { role: 'alert' }, refusal),
    h('button.primary', 'Sign in'));
}

export function account() {
  if (!state.user?.signedIn) return null;
  const signOut = async () => {
    await call('session', { method: 'DELETE' });
    state.heard = null; // it is meant, so nothing sounds
    signedOut();
  };
  return h('div.account', h('span', `${state.user.name} (${state.user.role})`), task('button', 'sign out', 'Sign out', signOut));
}
