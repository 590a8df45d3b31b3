// Places the boxes of a graph in columns, so that every edge points to the right.

export const BOX = { width: 132, height: 44 };
const GAP = { x: 34, y: 16 };

const mean = list => list.reduce((a, b) => a + b, 0) / list.length;

// layout takes boxes {id, from: [id]} and gives each its x and y. It returns the size of the whole.
export function layout(boxes) {
  const byId = new Map(boxes.map(box => [box.id, Object.assign(box, { to: [], column: null })]));
  const inputs = box => box.from.map(id => byId.get(id));
  boxes.forEach(box => inputs(box).forEach(input => input.to.push(box)));
  const depth = box => {
    if (box.column === null) {
      box.column = 0; // two graphs that feed each other look like a cycle from outside
      box.column = Math.max(-1, ...inputs(box).map(depth)) + 1;
    }
    return box.column;
  };
  const columns = Array.from({ length: Math.max(0, ...boxes.map(depth)) + 1 }, (_, i) => boxes.filter(box => box.column === i));
  columns.forEach(column => column.forEach((box, i) => { box.row = i; }));
  // Each box moves towards its neighbours, which untangles most edges.
  for (const neighbours of [inputs, box => box.to, inputs, box => box.to, inputs]) {
    for (const column of neighbours === inputs ? columns : [...columns].reverse()) {
      place(column, box => (neighbours(box).length ? mean(neighbours(box).map(other => other.row)) : box.row));
    }
  }
  const top = Math.min(...boxes.map(box => box.row));
  for (const box of boxes) Object.assign(box, { x: box.column * (BOX.width + GAP.x), y: (box.row - top) * (BOX.height + GAP.y) });
  return { width: Math.max(0, ...boxes.map(box => box.x)) + BOX.width, height: Math.max(0, ...boxes.map(box => box.y)) + BOX.height };
}

// place puts a column's boxes as near to their wishes as they can be without overlapping: boxes that collide form a run around their mean.
function place(column, wish) {
  const runs = [];
  for (const [box, row] of column.map(b => [b, wish(b)]).sort((a, b) => a[1] - b[1])) {
    let run = { boxes: [box], middle: row };
    while (runs.length && run.middle - runs.at(-1).middle < (run.boxes.length + runs.at(-1).boxes.length) / 2) {
      const last = runs.pop();
      const boxes = [...last.boxes, ...run.boxes];
      run = { boxes, middle: (last.middle * last.boxes.length + run.middle * run.boxes.length) / boxes.length };
    }
    runs.push(run);
  }
  for (const { boxes, middle } of runs) boxes.forEach((box, i) => { box.row = middle + i - (boxes.length - 1) / 2; });
}
