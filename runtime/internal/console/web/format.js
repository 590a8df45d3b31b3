// Words for times, numbers and names.
import { now, state } from './state.js';

export const nameOf = key => (Object.hasOwn(state.site.names, key) ? state.site.names[key] : key);

// words turns "low-battery" into "Low battery".
export const words = text => String(text).replace(/[-_]/g, ' ').replace(/^./, first => first.toUpperCase());

export const plural = (n, noun) => `${n} ${noun}${n === 1 ? '' : 's'}`;

export const secondsSince = time => Math.max(0, (now() - new Date(time)) / 1000);

export function since(time) {
  const s = Math.floor(secondsSince(time));
  if (s < 60) return `${s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min`;
  if (s < 86400) return `${Math.floor(s / 3600)} h ${Math.floor(s / 60) % 60} min`;
  return plural(Math.floor(s / 86400), 'day');
}

// Times are the site's, wherever the reader is.
const formats = new Map();
function inZone(options) {
  return time => {
    const timeZone = state.site?.timezone;
    const key = JSON.stringify([timeZone, options]);
    if (!formats.has(key)) {
      try {
        formats.set(key, new Intl.DateTimeFormat('en-GB', { ...options, timeZone }));
      } catch { // a zone that this browser does not know
        formats.set(key, new Intl.DateTimeFormat('en-GB', { ...options, timeZoneName: 'short' }));
      }
    }
    return formats.get(key).format(new Date(time));
  };
}

export const clock = inZone({ hour: '2-digit', minute: '2-digit', second: '2-digit' });
export const day = inZone({ weekday: 'short', day: 'numeric', month: 'short', year: 'numeric' });
export const moment = inZone({ day: 'numeric', month: 'short', hour: '2-digit', minute: '2-digit' });

const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
export const number = x => (x !== 0 && Math.abs(x) < 1e-4 ? x.toExponential(1) : (Math.abs(x) >= 100 ? whole : short).format(x));

export function bytes(n) {
  return n < 1e3 ? `${n} B` : n < 1e6 ? `${number(n / 1e3)} kB` : `${number(n / 1e6)} MB`;
}
