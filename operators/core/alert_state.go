package core

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/internal/severity"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// keptValue is a field that an alert carries, with all that is needed to read it in another node.
type keptValue struct {
	name, typ string
	value     schemas.Value
}

// episode follows one subject from a true condition, through the alert, to the end of its cooldown.
type episode struct {
	subject  string // "=" and the value of per; empty without per
	since    int64  // since when the condition has held without an alert, or Never
	clearing int64  // since when the clear condition has held, or Never
	resolved int64  // when the last alert was resolved
	id       string // empty unless the alert is open
	kind     string
	severity int
	message  string
	kept     []keptValue
}

// alertState depends on no parameter, so that a swap can hand it to another alert node.
type alertState struct {
	episodes []episode
	// The latest alert's time, and how many came before it at that instant.
	raised int64
	serial int
}

func (st *alertState) Code(c *operators.Codec) {
	c.Int64(&st.raised)
	c.Int(&st.serial)
	operators.CodeSlice(c, &st.episodes, func(e *episode) {
		c.String(&e.subject)
		c.Int64(&e.since)
		c.Int64(&e.clearing)
		c.Int64(&e.resolved)
		c.String(&e.id)
		c.String(&e.kind)
		if c.Int(&e.severity); e.severity < 0 || e.severity >= len(severity.Names) {
			c.Corrupt()
		}
		c.String(&e.message)
		operators.CodeSlice(c, &e.kept, func(k *keptValue) {
			c.String(&k.name)
			c.String(&k.typ)
			c.Value(&k.value)
		})
	})
}

func (e *episode) open() bool { return e.id != "" }

func (e *episode) pending() bool { return e.since != schemas.Never }

// recall returns a kept value, or a missing one if there is none of that name and type.
func (e *episode) recall(like keptValue) schemas.Value {
	if i := slices.IndexFunc(e.kept, func(k keptValue) bool { return k.name == like.name && k.typ == like.typ }); i >= 0 {
		return e.kept[i].value
	}
	return schemas.Value{}
}

func (st *alertState) newID(key, node, kind, subject string, now int64) string {
	if st.serial++; now != st.raised {
		st.raised, st.serial = now, 0
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %d %d", key, node, kind, subject, now, st.serial))
	return hex.EncodeToString(sum[:10])
}
