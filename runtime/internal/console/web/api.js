// Calls to the JSON API.
import { changed } from './state.js';

export async function call(path, { method = 'GET', body, within = 70_000 } = {}) {
  let response;
  try {
    const sent = body && { body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } };
    response = await fetch(`api/${path}`, { method, ...sent, signal: AbortSignal.timeout(within) });
  } catch {
    throw new Error('the server does not answer');
  }
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  throw Object.assign(new Error(answer?.error ?? `the server answers ${response.status}`), { status: response.status });
}

export const post = (path, body, within) => call(path, { method: 'POST', body, within });

export const query = (path, values) => `${path}?${new URLSearchParams(Object.entries(values).filter(([, v]) => v != null && v !== ''))}`;

const cache = new Map();

// use gives a view what a path last answered, as {data, error}, and asks again once that is `every` ms old.
// So only what is on the screen is ever asked for.
export function use(path, every = Infinity) {
  const entry = cache.get(path) ?? { at: null };
  cache.set(path, entry);
  entry.used = Date.now();
  if (!entry.busy && (entry.at === null || (!document.hidden && Date.now() - entry.at > (entry.error ? Math.min(every, 15_000) : every)))) {
    entry.busy = true;
    call(path).then(data => ({ data, error: null }), error => ({ error: error.message })).then(result => {
      Object.assign(entry, result, { busy: false, at: Date.now() });
      changed();
    });
  }
  return entry;
}

// refresh has every answer asked for again when it is next used.
export function refresh() {
  for (const entry of cache.values()) entry.at = null;
  changed();
}

// sweep forgets the answers that no view has used since a time.
export function sweep(since) {
  for (const [path, entry] of cache) if (entry.used < since) cache.delete(path);
}
