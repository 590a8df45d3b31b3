package simulate

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/fuseline/fuseline/runtime/internal/simulate/body"
	"github.com/fuseline/fuseline/runtime/internal/simulate/sensor"
)

func init() {
	register(Scenario{
		Name:    "activity",
		Summary: "ten activities, falling among them, seen by a wrist unit (imu) and an FMCW radar (radar)",
		Trials:  270,
		Options: map[string]string{
			"activity":  "the only one to act out: " + strings.Join(body.Activities(), ", "),
			"residents": "how many people take turns (9)",
			"noise":     "the sensors' noise, as a multiple of the usual (1)",
			"quiet":     "a sensor that stops after a second: imu or radar",
		},
		Trial: activityTrial,
	})
}

// An activity trial lasts six seconds, with the activity in the middle. Times are in ms.
const (
	activityLength = 6000
	imuPeriod      = 10
	sweepsARecord  = 50
	quietFrom      = 1000
)

var activityStart = time.Date(2025, time.March, 3, 10, 0, 0, 0, time.UTC)

type activityOptions struct {
	activities []string
	residents  int
	noise      float64
	quiet      string
}

func parseActivityOptions(set map[string]string) (o activityOptions, err error) {
	o.activities, o.quiet = body.Activities(), set["quiet"]
	if only, ok := set["activity"]; ok {
		if !slices.Contains(o.activities, only) {
			return o, fmt.Errorf("activity=%q: choose one of %s", only, strings.Join(o.activities, ", "))
		}
		o.activities = []string{only}
	}
	if o.residents, err = strconv.Atoi(cmp.Or(set["residents"], "9")); err != nil || o.residents < 1 {
		return o, fmt.Errorf("residents=%q: give a whole number from 1 up", set["residents"])
	}
	if o.noise, err = strconv.ParseFloat(cmp.Or(set["noise"], "1"), 64); err != nil || !(o.noise >= 0 && o.noise <= 100) {
		return o, fmt.Errorf("noise=%q: give a number from 0 to 100", set["noise"])
	}
	if o.quiet != "" && o.quiet != "imu" && o.quiet != "radar" {
		return o, fmt.Errorf("quiet=%q: choose imu or radar", o.quiet)
	}
	return o, nil
}

// activityTrial goes through the activities, then the residents, then repeats.
func activityTrial(seed uint64, n int, set map[string]string) (Trial, error) {
	o, err := parseActivityOptions(set)
	if err != nil {
		return Trial{}, err
	}
	activity, resident := o.activities[n%len(o.activities)], n/len(o.activities)%o.residents
	name := fmt.Sprint("resident-", resident+1)
	start := activityStart.Add(time.Duration(n) * time.Minute).UnixNano()
	readings := func(yield func(Reading) bool) {
		person := body.NewPerson(rand.New(rand.NewPCG(seed, 1<<63|uint64(resident))))
		rng := rand.New(rand.NewPCG(seed, uint64(n)))
		s := activityScene{activity: activity, quiet: o.quiet, middle: activityLength/2000.0 + 0.6*(rng.Float64()-0.5)}
		// People face the radar or turn their back on it, give or take 50°.
		place := r3.Vec{X: 2.4 + 1.2*rng.Float64(), Y: 2*rng.Float64() - 1}
		s.motion = person.Perform(activity, place, 180*float64(rng.IntN(2))+100*(rng.Float64()-0.5), rng)
		s.imu, s.radar = sensor.NewIMU(rng, o.noise), sensor.NewRadar(person, rng, o.noise)
		s.play(func(source string, ms int, fields map[string]any) bool {
			return yield(Reading{source, name, start + int64(ms)*1e6, fields})
		})
	}
	return Trial{Label: activity, Subject: name, Scene: activity, Readings: readings}, nil
}

type activityScene struct {
	activity, quiet string
	middle          float64 // s
	motion          *body.Motion
	imu             *sensor.IMU
	radar           *sensor.Radar
}

// play sends a radar record at the time of its last sweep, and the truth ten times a second.
func (s *activityScene) play(send func(source string, ms int, fields map[string]any) bool) {
	sweeps := make([][sensor.Samples]int, sweepsARecord)
	on := func(source string, ms int) bool { return source != s.quiet || ms < quietFrom }
	for ms := range activityLength {
		t := float64(ms)/sensor.SweepRate - s.middle
		figure := s.motion.At(t)
		if ms%imuPeriod == 0 && on("imu", ms) && !send("imu", ms, s.inertial(t)) {
			return
		}
		s.radar.Sweep(&sweeps[ms%sweepsARecord], figure)
		if ms%sweepsARecord == sweepsARecord-1 && on("radar", ms) && !send("radar", ms, map[string]any{"sweeps": sweeps}) {
			return
		}
		if ms%100 == 0 && !send(Truth, ms, s.truth(t, figure)) {
			return
		}
	}
}

func (s *activityScene) inertial(t float64) map[string]any {
	accel, gyro, field := s.imu.Read(s.motion, t)
	fields := make(map[string]any, 9)
	putAxes(fields, "a", accel)
	putAxes(fields, "g", gyro)
	putAxes(fields, "m", field)
	return fields
}

// truth gives the activity, whether it is under way, and where the pelvis is.
func (s *activityScene) truth(t float64, f body.Figure) map[string]any {
	fields := map[string]any{"activity": s.activity, "active": t >= s.motion.Start && t <= s.motion.End}
	putAxes(fields, "", f.Point[body.Pelvis])
	return fields
}

func putAxes(fields map[string]any, prefix string, v r3.Vec) {
	for i, x := range [...]float64{v.X, v.Y, v.Z} {
		fields[prefix+"xyz"[i:i+1]] = math.Round(x*1e3) / 1e3
	}
}
