package ingest

import "slices"

// Addr returns the address on which an input listens.
func (b *Bridge) Addr(name string) string {
	return b.inputs[slices.IndexFunc(b.inputs, func(in *input) bool { return in.name == name })].socket.Addr().String()
}
