package demo

import (
	"iter"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate"
)

// stage acts out scenes of one scenario, one after the other and for ever. They are
// all its first trial, so the person and the sensors' calibration stay the same.
type stage struct {
	scenario simulate.Scenario
	seed     uint64
	key      string
	options  map[string]string
	// option is the one that picks a scene.
	option string
	scenes []string
	// urgent is a scene to cut to.
	urgent string
}

func newStage(scenario string, seed uint64, key, option string, scenes ...string) *stage {
	s := &stage{seed: seed, key: key, options: map[string]string{}, option: option, scenes: scenes}
	s.scenario, _ = simulate.Lookup(scenario)
	return s
}

func (s *stage) readings(yield func(simulate.Reading) bool) {
	const pause = 10 * int64(time.Millisecond)
	var end int64
	for n := 0; ; n++ {
		if s.options[s.option] = s.scenes[n%len(s.scenes)]; s.urgent != "" {
			s.options[s.option], s.urgent = s.urgent, ""
		}
		trial, err := s.scenario.Trial(s.seed, 0, s.options)
		if err != nil {
			panic(err) // the scenes are this package's own
		}
		var shift int64
		for r := range trial.Readings {
			if shift == 0 {
				shift = end + pause - r.Time
			}
			r.Key, r.Time = s.key, r.Time+shift
			if end = r.Time; !yield(r) {
				return
			}
			if s.urgent != "" {
				break
			}
		}
	}
}

// stream moves readings to the present, and gives them out as their time comes.
type stream struct {
	readings iter.Seq[simulate.Reading]
	pull     func() (simulate.Reading, bool)
	next     simulate.Reading
	more     bool
	shift    int64
}

func (s *stream) start(now time.Time) (stop func()) {
	s.pull, stop = iter.Pull(s.readings)
	s.next, s.more = s.pull()
	s.shift = now.Truncate(time.Second).UnixNano() - s.next.Time
	return stop
}

func (s *stream) sendUntil(now time.Time, out Sender) error {
	for ; s.more && s.next.Time+s.shift <= now.UnixNano(); s.next, s.more = s.pull() {
		r := s.next
		r.Time += s.shift
		if err := out.Add(r); err != nil {
			return err
		}
	}
	return nil
}
