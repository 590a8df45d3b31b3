package core

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("machine", newMachine) }

// maxUnprompted bounds the time limits that follow one another without a record,
// so that a cycle of them cannot stall a task over a long gap.
const maxUnprompted = 10_000

// The slots of a machine's row. Its memory follows, and then the input's fields.
const (
	slotState = iota
	slotPrevious
	slotElapsed
	slotMemory
)

type transition struct {
	when        *operators.Expr // nil holds always
	hold, after int64
	deadline    bool
	to          int          // -1 stays
	set         []assignment // a nil expression resets the variable
	emit        bool
}

type machineNode struct {
	name           string
	set            []assignment
	guards, limits []transition
}

type machine struct {
	nodes   []machineNode
	initial int
	// memory is the variables, then the kept fields.
	memory     schemas.Fields
	defaults   []schemas.Value
	keep       []int
	everyInput bool
	row        []schemas.Value
	written    []int // the slots of row that differ from the state
	held       []int64
	stalled    *operators.Counter
}

type machineState struct {
	states     int
	at         int // -1 before the first record
	previous   int
	entered    int64
	passed     int64 // the longest time limit of this state that has been tried
	unprompted int
	held       []int64 // since when each guard has held, if one has a duration
	memory     []schemas.Value
}

func (st *machineState) Code(c *operators.Codec) {
	c.Int(&st.at)
	c.Int(&st.previous)
	c.Int64(&st.entered)
	c.Int64(&st.passed)
	c.Int(&st.unprompted)
	operators.CodeSlice(c, &st.held, c.Int64)
	codeRow(c, st.memory)
	if st.at < -1 || st.previous < 0 || max(st.at, st.previous) >= st.states {
		c.Corrupt()
	}
}

func (m *machine) NewState() operators.State {
	return &machineState{states: len(m.nodes), at: -1, previous: m.initial, memory: schemas.AppendClones(nil, m.defaults)}
}

// Holds keeps an idle key until its deadline has passed.
func (m *machine) Holds(s operators.State) bool {
	_, deadline := m.Due(s)
	return deadline != schemas.Never
}

// load fills the row, on which expressions work so that an error leaves the state as it was.
func (m *machine) load(c *operators.Context, st *machineState, at int, entered int64) schemas.Record {
	m.row[slotState] = schemas.StringValue(m.nodes[at].name)
	m.row[slotPrevious] = schemas.StringValue(m.nodes[st.previous].name)
	m.row[slotElapsed] = schemas.FloatValue(nanos.Seconds(c.Now - entered))
	copy(m.row[slotMemory:], st.memory)
	m.written = m.written[:0]
	return schemas.Record{Key: c.Key, Time: c.Now, Values: m.row}
}

// write sets a slot of the memory, unless the value is missing.
func (m *machine) write(slot int, v schemas.Value) {
	if !v.IsNull() {
		m.row[slot], m.written = v, append(m.written, slot)
	}
}

func (m *machine) assign(set []assignment, view schemas.Record) error {
	for _, a := range set {
		if a.expr == nil {
			m.row[a.slot], m.written = m.defaults[a.slot-slotMemory], append(m.written, a.slot)
			continue
		}
		v, err := a.expr.Eval(view)
		if err != nil {
			return err
		}
		m.write(a.slot, expression.Convert(v, &m.memory[a.slot-slotMemory].Type))
	}
	return nil
}

func (m *machine) Process(c *operators.Context, _ int, r schemas.Record) error {
	st := c.State.(*machineState)
	at, entered := st.at, st.entered
	if at < 0 {
		at, entered = m.initial, c.Now
	}
	view := m.load(c, st, at, entered)
	inputs := slotMemory + len(m.memory)
	copy(m.row[inputs:], r.Values)
	for i, slot := range m.keep {
		m.write(inputs-len(m.keep)+i, r.Values[slot])
	}
	node := &m.nodes[at]
	if err := m.assign(node.set, view); err != nil {
		return err
	}
	t, err := m.choose(node.guards, st.held, view)
	if t != nil {
		err = m.assign(t.set, view)
	}
	if err != nil {
		return err
	}
	st.at, st.entered, st.unprompted, st.held = at, entered, 0, append(st.held[:0], m.held...)
	m.commit(c, st, t, m.everyInput)
	return nil
}

// choose returns the first guard that has held for long enough, and notes in m.held since when each has.
func (m *machine) choose(guards []transition, before []int64, view schemas.Record) (*transition, error) {
	m.held = m.held[:0]
	var chosen *transition
	for i := range guards {
		t := &guards[i]
		if chosen != nil && t.hold == 0 {
			continue
		}
		ok, err := holds(t.when, view)
		if err != nil {
			return nil, err
		}
		since := int64(schemas.Never)
		if ok {
			since = view.Time
			if n := len(m.held); t.hold > 0 && n < len(before) {
				since = min(since, before[n])
			}
		}
		if chosen == nil && ok && view.Time-since >= t.hold {
			chosen, since = t, schemas.Never
		}
		if t.hold > 0 {
			m.held = append(m.held, since)
		}
	}
	return chosen, nil
}

// commit stores the row in the state, takes the transition if there is one, and emits.
func (m *machine) commit(c *operators.Context, st *machineState, t *transition, emit bool) {
	for _, slot := range m.written {
		st.memory[slot-slotMemory] = m.row[slot].Clone()
	}
	if t != nil && t.to >= 0 {
		st.previous, st.at, st.entered, st.passed, st.held = st.at, t.to, c.Now, 0, st.held[:0]
		m.row[slotPrevious], m.row[slotState] = m.row[slotState], schemas.StringValue(m.nodes[t.to].name)
	}
	if emit || (t != nil && t.emit) {
		c.Emit(c.Now, m.row[:slotMemory+len(m.memory)])
	}
}

func (m *machine) Due(s operators.State) (timer, deadline int64) {
	st := s.(*machineState)
	timer, deadline = schemas.Never, schemas.Never
	if st.at < 0 || st.unprompted >= maxUnprompted {
		return timer, deadline
	}
	limits := m.nodes[st.at].limits
	for i := range limits {
		switch t := &limits[i]; {
		case t.after <= st.passed:
		case t.deadline:
			deadline = min(deadline, st.entered+t.after)
		default:
			timer = min(timer, st.entered+t.after)
		}
	}
	return timer, deadline
}

func (m *machine) Fire(c *operators.Context, due int64) error {
	st := c.State.(*machineState)
	st.passed = due - st.entered
	if st.unprompted++; st.unprompted == maxUnprompted {
		m.stalled.N++
	}
	view := m.load(c, st, st.at, st.entered)
	limits := m.nodes[st.at].limits
	for i := range limits {
		t := &limits[i]
		if t.after != st.passed {
			continue
		}
		ok, err := holds(t.when, view)
		if ok || t.when == nil {
			if err = m.assign(t.set, view); err == nil {
				m.commit(c, st, t, false)
				return nil
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
