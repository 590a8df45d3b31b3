// The audible signal. Browsers allow sound only after a click or a key, so the page says when it is off.
import { openAlerts, rank, unanswered } from './alerts.js';
import { h } from './dom.js';
import { icon } from './parts.js';
import { changed, refOf, state } from './state.js';

// Pitches in Hz, and the time between two rounds.
const tunes = {
  critical: { notes: [988, 988, 988, 1319, 1319], every: 2000 },
  alert: { notes: [880, 880, 880], every: 4000 },
  warning: { notes: [660, 523] },
  trouble: { notes: [330, 262], every: 15_000 },
};

const audio = new AudioContext();
audio.onstatechange = changed;
let muted = false;
let played = 0;
let known = new Set();
let downSince = null;

const isOn = () => !muted && audio.state === 'running';

for (const gesture of ['click', 'keydown']) {
  addEventListener(gesture, event => event.target.closest?.('.sound') || audio.resume());
}

function play({ notes }) {
  played = Date.now();
  if (!isOn()) return;
  notes.forEach((frequency, i) => {
    const start = audio.currentTime + 0.2 * i;
    const tone = new OscillatorNode(audio, { frequency, type: 'triangle' });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setValueAtTime(0, start).linearRampToValueAtTime(0.5, start + 0.02).linearRampToValueAtTime(0, start + 0.17);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.2);
  });
}

// ring sounds a new warning once, an alert until it is answered, and a page that has been blind for 10 s.
export function ring() {
  const waiting = openAlerts().filter(alert => unanswered(alert) && rank(alert) > 0);
  const id = alert => refOf(alert) + alert.severity;
  const fresh = waiting.find(alert => !known.has(id(alert)));
  known = new Set(waiting.map(id));
  const down = state.link === 'live' ? state.health?.problems.length > 0 : state.heard !== null;
  downSince = down ? downSince ?? Date.now() : null;
  const repeated = rank(waiting[0] ?? {}) > 1 ? tunes[waiting[0].severity] : down && Date.now() - downSince > 10_000 && tunes.trouble;
  if (fresh && (rank(fresh) > 1 || !repeated) && Date.now() - played > 1000) play(tunes[fresh.severity]);
  else if (repeated && Date.now() - played >= repeated.every) play(repeated);
}

export function soundButton() {
  const onclick = async () => {
    muted = isOn();
    await audio.resume();
    play(tunes.warning);
    changed();
  };
  return h('button.sound', { onclick, class: isOn() ? '' : 'off' }, icon(isOn() ? 'sound' : 'muted'), isOn() ? 'Sound on' : 'Sound is off');
}
