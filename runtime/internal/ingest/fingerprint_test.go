package ingest_test

import "testing"

// After an upgrade, a bridge knows a repeat only if it makes the fingerprint that the last release did.
func TestVersion1FingerprintIsUnchanged(t *testing.T) {
	t.Parallel()
	f := setUp(t, accel+web+`ingest: web: to: accel: sequence: "seq"`)
	contains(t, f.start().post("/accel/ann", `{"seq": 1, "time": 1, "x": 1}`), `"accepted":1`)
	headers := map[string]string{}
	for _, h := range f.records("accel", 1)[0].Headers {
		headers[h.Key] = string(h.Value)
	}
	equal(t, "fingerprint", headers["fuseline-sequence-v1"], "365d37b93b6954f0876ff74d")
}
