package named

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// The names are of every length around the limits, and differ in one byte at any place.
func TestATableAgreesWithAMap(t *testing.T) {
	var names []string
	for n := range 20 {
		zeros := strings.Repeat("\x00", n)
		names = append(names, zeros)
		for i := range n {
			names = append(names, zeros[:i]+"\xff"+zeros[i+1:], zeros[:i]+"\x01"+zeros[i+1:])
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{3, 7, 60, len(names)} {
		var table Table[int]
		want := map[string]int{}
		for step := 1; step <= 3000; step++ {
			if name := names[random.IntN(count)]; random.IntN(3) == 0 {
				table.Delete(name)
				delete(want, name)
			} else {
				table.Set(name, step)
				want[name] = step
			}
			for _, name := range names[:count] {
				if got := table.Get(name); got != want[name] {
					t.Fatalf("step %d: %q has %d, want %d", step, name, got, want[name])
				}
			}
		}
		if got := slices.Sorted(table.Values()); table.Len() != len(want) || !slices.Equal(got, slices.Sorted(maps.Values(want))) {
			t.Errorf("%d names with the values %v, want %v", table.Len(), got, want)
		}
	}
}
