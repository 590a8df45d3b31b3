package ingest_test

import (
	"bytes"
	"compress/gzip"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/confluent/registrytest"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

const web = `ingest: web: http: {listen: "127.0.0.1:0", token: env: "INGEST_TOKEN"}
`

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	w.Close()
	return out.String()
}

func TestPostIsAnsweredOnceStored(t *testing.T) {
	t.Parallel()
	f := setUp(t, accel+web+`
		sources: door: {schema: {room: int, open: bool}, time: kafka: true}
		ingest: web: {to: {accel: {}, door: path: "/doors/{key}/{room}"}, keys: tag7: "ann"}`)
	b := f.start()
	const one = `200 {"accepted":1,"repeated":0,"rejected":0}`
	equal(t, "key in the content", b.post("/accel", `{"key": "bob", "time": 1, "x": 1}`), one)
	equal(t, "key in the path", b.post("/accel/a%2Fb", "{\n\t\"key\": \"bob\",\n\t\"time\": 2, \"x\": 2\n}\n"), one)
	equal(t, "gzip", b.post("/accel/tag7", zipped(`[{"time": 3, "x": 3}]`), "Content-Encoding", "gzip"), one)
	contains(t, b.post("/accel/tag7", "{\"time\": 4, \"x\": 99}\r\n\r\n{\"time\": 5, \"x\": 5}\r\n"), `422 {"accepted":1,"repeated":0,"rejected":1`, `line 1: field \"x\": 99 is out of bounds`)
	equal(t, "accel", f.values("accel", 0), []string{"key:bob,x:1", "key:a/b,x:2", "key:ann,x:3", "key:ann,x:5"})
	r := f.rejects(0)[0]
	equal(t, "reject", []string{r.Source, r.Key, r.Origin, r.Raw}, []string{"accel", "ann", "http /accel/tag7:1", `{"time": 4, "x": 99}`})

	equal(t, "field in the path", b.post("/doors/ann/12", `{"open": true}`), one)
	equal(t, "door", f.values("door", 0), []string{"key:ann,room:12,open:true"})
	contains(t, b.post("/doors/ann/hall", `{"open": true}`), "422", `in the topic or path, field \"room\"`)
	contains(t, b.post("/accel", `{"time": 1, "x": 1}`), "422", "set the route's key")
	contains(t, b.post("/accel/ann", ""), "422", "empty")
	contains(t, b.post("/accel/%ff", `{"time": 1, "x": 1}`), "422", "UTF-8")

	contains(t, b.post("/accel", "{}", "Authorization", "Bearer open"), "401")
	contains(t, b.post("/accel", "{}", "Authorization", ""), "401")
	contains(t, b.post("/acel", "{}"), "404", "/accel, /accel/{key}, /doors/{key}/{room}")
	contains(t, request(t, http.MethodGet, "http://"+b.Addr("web")+"/accel", ""), "405")
	contains(t, b.post("/accel", "{}", "Content-Encoding", "br"), "415")
	contains(t, b.post("/accel", "{}", "Content-Encoding", "gzip"), "400")
	bomb := zipped(strings.Repeat(" ", 17<<20))
	for range 5 { // more than the queue holds, if their room were not given back
		contains(t, b.post("/accel", bomb, "Content-Encoding", "gzip"), "413", "16 MiB")
	}
	equal(t, "records after the refusals", len(f.values("accel", 0)), 4)
}

func TestPostIsTurnedAwayWhileKafkaIsDown(t *testing.T) {
	t.Parallel()
	f := setUp(t, accel+web+`ingest: web: to: accel: {}`)
	proxy := f.Proxy()
	b := f.startOn(proxy.Cluster)
	proxy.Intercept(func(key kmsg.Key) kafkatest.Fate {
		if key == kmsg.Produce {
			return kafkatest.LoseResponse
		}
		return kafkatest.Pass
	})
	eventually(t, "the bridge is ready", func() bool { return b.Ready() == nil })
	first := make(chan string, 1)
	go func() { first <- b.post("/accel/ann", `{"time": 1, "x": 1}`) }()
	eventually(t, "the bridge is not ready", func() bool { return b.Ready() != nil })
	contains(t, b.post("/accel/ann", `{"time": 2, "x": 2}`), "429", "nothing was stored", "Retry-After: 1")
	equal(t, "answers before Kafka has confirmed", len(first), 0)
	proxy.Intercept(nil)
	contains(t, <-first, "200")
	check(t, b.Ready())
	equal(t, "records", f.values("accel", 0), []string{"key:ann,x:1"})
}

func TestRepeatsAreDroppedAcrossARestart(t *testing.T) {
	t.Parallel()
	f := setUp(t, accel+web+`
		sources: press: {schema: {}, time: kafka: true}
		ingest: web: to: {accel: sequence: "seq", press: {path: "/press/{key}/{n}", sequence: "n"}}`)
	b := f.start()
	for _, c := range []struct {
		what, path, body string
		repeated         bool
	}{
		{"new", "/accel/ann", `{"seq": 1, "time": 1, "x": 1}`, false},
		{"again, spelled otherwise", "/accel/ann", `{"x": 1.0, "seq": 1, "time": 1, "retry": true}`, true},
		{"another key", "/accel/bob", `{"seq": 1, "time": 1, "x": 1}`, false},
		{"next", "/accel/ann", `{"seq": 2, "time": 1, "x": 1}`, false},
		{"the device has restarted", "/accel/ann", `{"seq": 1, "time": 9, "x": 1}`, false},
		{"no sequence", "/accel/ann", `{"time": 1, "x": 1}`, false},
		{"no sequence again", "/accel/ann", `{"time": 1, "x": 1}`, false},
		{"no time", "/press/ann/1", `{}`, false},
		{"no time again", "/press/ann/1", `{}`, true},
		{"restart", "/accel/ann", `{"seq": 2, "time": 1, "x": 1}`, true},
		{"no time, after the restart", "/press/ann/1", `{}`, true},
		{"new, after the restart", "/press/ann/2", `{}`, false},
	} {
		if c.what == "restart" {
			check(t, b.stop())
			b = f.start()
		}
		want := map[bool]string{false: `"accepted":1,"repeated":0`, true: `"accepted":0,"repeated":1`}[c.repeated]
		contains(t, c.what+": "+b.post(c.path, c.body), "200", want)
	}
	equal(t, "records", []int{len(f.values("accel", 0)), len(f.values("press", 0))}, []int{6, 2})
}

func TestMessageOfManySamplesIsStoredOnce(t *testing.T) {
	t.Parallel()
	f := setUp(t, accel+web+`
		sources: accel: {samples: path: "values", rate: 50}
		ingest: web: to: accel: sequence: "meta.seq"`)
	b := f.start()
	for _, stamp := range []string{`"time": 1000,`, ""} {
		body := `{"meta": {"seq": 4}, ` + stamp + `"values": [` + strings.Repeat(`{"x": 1}, `, 149) + `{"x": 2}]}`
		contains(t, b.post("/accel/ann", body), `"accepted":150`)
		contains(t, b.post("/accel/ann", body), `"accepted":0,"repeated":150`)
	}
	equal(t, "records", len(f.values("accel", 0)), 300)
}

func TestBinaryMessageWaitsForItsSchema(t *testing.T) {
	registry := registrytest.Start(t)
	id := registry.Add(registrytest.Schema{Subject: "s", Schema: `{"type": "record", "name": "r", "fields": [{"name": "x", "type": "int"}, {"name": "time", "type": "long"}]}`})
	registry.Fail(registrytest.Refusal(http.StatusUnauthorized, 40101, "no"))
	f := setUp(t, accel+web+`ingest: web: to: accel: {}`)
	b := f.start()
	answer := make(chan string, 1)
	// Avro writes 5 as the byte of a line end.
	go func() { answer <- b.post("/accel/ann", string([]byte{0, 0, 0, 0, byte(id), '\n', 2})) }()
	eventually(t, "the registry is asked", func() bool { return registry.Requests() > 0 })
	registry.Fail(nil)
	contains(t, <-answer, `200 {"accepted":1`)
	equal(t, "records", f.values("accel", 0), []string{"key:ann,x:5"})
}

func TestLinesGoToTheSourceOfTheirPrefix(t *testing.T) {
	t.Parallel()
	f := setUp(t, `
		partitions: 1
		sources: gauge: {schema: {tile: string, a: number}, prefix: "Gauge", columns: ["tile", "id", "time", "a"]}
		sources: shake: {schema: {tile: string, x: number}, prefix: "Lsm", columns: ["tile", "id", "time", "x"]}
		ingest: floor: {
			tcp: listen: "127.0.0.1:0"
			to: {gauge: {key: "{peer}", sequence: "id"}, shake: key: "flat"}
			keys: "127.0.0.1": "flat"
		}`)
	stream(t, f.start().Addr("floor"), "Gauge t1 7 1000 5\r\nLsm t1 7 1000 6\n\xffGauge t2 7 1000 5\nGauge t1 7 1000 5\nhello\nGauge t1 8 1020 12")
	var rejects []string
	for _, r := range f.rejects(3) {
		rejects = append(rejects, fmt.Sprintf("%s %q %s", r.Origin[strings.LastIndex(r.Origin, ":"):], r.Raw+string(r.RawBase64), r.Reason))
	}
	equal(t, "rejects", rejects, []string{
		`:35 "\xff" these bytes came before a line's prefix`,
		`:72 "hello" the line starts with no source's prefix`,
		`:78 "Gauge t1 8 1020 12" the connection ended in the middle of a message`,
	})
	equal(t, "gauge", f.values("gauge", 2), []string{"key:flat,tile:t1,a:5", "key:flat,tile:t2,a:5"})
	equal(t, "shake", f.values("shake", 1), []string{"key:flat,tile:t1,x:6"})
}

func TestFrameFeedsSeveralSources(t *testing.T) {
	t.Parallel()
	f := setUp(t, `
		import "github.com/fuseline/fuseline/pipelines/homecare"
		partitions: 1
		sources: {beacon: schema: {beacon: string, rssi: number}, alarm: {schema: code: int, fields: code: column: "emergency"}}
		ingest: beacons: {
			tcp: {listen: "127.0.0.1:0", frame: homecare.#Frame & {#start: 0x7e}}
			to: {beacon: key: "tag-{tag}", alarm: {key: "tag-{tag}", only: emergency: [0xAA, 0xBB]}}
		}`)
	began := time.Now()
	stream(t, f.start().Addr("beacons"), "\x7e\x05\x07\xc4\x0b\xb8\x00\x03"+"\x7e\x05"+"\x7e\x06\x08\xb0\x0b\xb8\xbb\x03")
	equal(t, "alarm", f.values("alarm", 1), []string{"key:tag-8,code:187"})
	equal(t, "beacon", f.values("beacon", 2), []string{"key:tag-7,beacon:5,rssi:-60", "key:tag-8,beacon:6,rssi:-80"})
	equal(t, "garbage", f.rejects(1)[0].Raw, "\x7e\x05")
	stamp, err := time.Parse(time.RFC3339, strings.Split(string(f.records("alarm", 1)[0].Value), `"`)[7])
	check(t, err)
	equal(t, "stamped on receipt", stamp.Before(began.Truncate(time.Millisecond)) || stamp.After(time.Now()), false)
}

// certificate writes a self-signed certificate for 127.0.0.1 and its key, and returns their paths.
func certificate(t *testing.T) (cert, key string) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	pair := server.TLS.Certificates[0]
	secret, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	check(t, err)
	cert, key = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	check(t, os.WriteFile(cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}), 0o600))
	check(t, os.WriteFile(key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}), 0o600))
	return cert, key
}

func TestListenerSpeaksTLSAndCanAskForACertificate(t *testing.T) {
	t.Parallel()
	cert, key := certificate(t)
	f := setUp(t, accel+`
		ingest: [string]: {tcp: {listen: "127.0.0.1:0", tls: {cert: file: %q, key: file: %q}}, to: accel: {}}
		ingest: {open: {}, mutual: tcp: tls: ca: file: %[1]q}`, cert, key)
	b := f.start()
	pair, err := tls.LoadX509KeyPair(cert, key)
	check(t, err)
	roots := x509.NewCertPool()
	roots.AddCert(pair.Leaf)
	for _, input := range []string{"mutual", "open"} {
		conn, err := tls.Dial("tcp", b.Addr(input), &tls.Config{RootCAs: roots})
		check(t, err)
		defer conn.Close()
		fmt.Fprintf(conn, `{"key": %q, "time": 1, "x": 1}`+"\n", input)
	}
	b.logs.await(t, "client didn't provide a certificate", 1)
	equal(t, "records", f.values("accel", 1), []string{"key:open,x:1"})
}
