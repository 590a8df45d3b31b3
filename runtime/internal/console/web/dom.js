// Views describe the page with h(), and patch() makes it so. Text only ever becomes text
// nodes, so nothing that a sensor or a user sends can be markup.

// h('button.primary', {onclick}, 'Text') describes an element. The attributes may be left out.
// Besides attributes they can hold a `key`, which ties an item of a list to its element, and a `style` object.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split('.');
  const attrs = children[0]?.constructor === Object && !children[0].tag ? children.shift() : {};
  const names = [...classes, attrs.class].filter(Boolean).join(' ');
  return { tag, attrs: names ? { ...attrs, class: names } : attrs, children: flatten(children) };
}

const flatten = children => children.flat(Infinity)
  .filter(child => child != null && child !== false && child !== '')
  .map(child => (child.tag ? child : { tag: '#text', attrs: {}, text: String(child) }));

const SVG = 'http://www.w3.org/2000/svg';
const shown = new WeakMap();

// patch changes as little as it can, so that focus, selection and scrolling stay.
export function patch(parent, children) {
  const focused = document.activeElement;
  patchChildren(parent, flatten(children));
  if (focused !== document.activeElement && focused?.isConnected) focused.focus({ preventScroll: true });
}

const identity = view => `${view.tag} ${view.attrs.key ?? view.attrs.class?.split(' ')[0] ?? ''}`;

function patchChildren(parent, views) {
  const spare = new Map();
  for (let node = parent.lastChild; node; node = node.previousSibling) {
    const id = shown.has(node) && identity(shown.get(node)); // a browser extension may have added it
    if (!spare.has(id)) spare.set(id, []);
    spare.get(id).push(node);
  }
  const nodes = views.map(view => update(spare.get(identity(view))?.pop() ?? create(parent, view), view));
  for (const unused of spare.values()) unused.forEach(node => node.remove());
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function create(parent, { tag }) {
  if (tag === '#text') return document.createTextNode('');
  return tag === 'svg' || parent.namespaceURI === SVG ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(node, view) {
  const old = shown.get(node) ?? { attrs: {} };
  shown.set(node, view);
  if (view.tag === '#text') {
    if (old.text !== view.text) node.data = view.text;
    return node;
  }
  for (const name in { ...old.attrs, ...view.attrs }) {
    const value = view.attrs[name];
    if (name === 'key' || value === old.attrs[name]) continue;
    if (name.startsWith('on')) node[name] = value ?? null;
    else if (name === 'style') Object.entries(value ?? {}).forEach(([property, v]) => node.style.setProperty(property, v));
    else if (value == null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? '' : value);
  }
  patchChildren(node, view.children);
  return node;
}
