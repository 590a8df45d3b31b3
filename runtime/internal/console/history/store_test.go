package history_test

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/console/history"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) *history.Store {
	s, err := history.Open(t.Context(), path, "ward")
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// read goes through all pages, and returns the records.
func read(t *testing.T, s *history.Store, q history.Query) (records string) {
	for q.Limit = 2; ; {
		page, err := s.Read(t.Context(), q)
		must(t, err)
		for _, e := range page.Entries {
			records += string(e.Record)
		}
		if q.Before = page.Next; page.Next == "" {
			return records
		}
	}
}

func TestEntriesAreKeptOnceAndRemovedExactly(t *testing.T) {
	const key = `a'; DROP TABLE entries; --`
	ctx, s := t.Context(), open(t, filepath.Join(t.TempDir(), "odd name?#%.db"))
	var entries []history.Entry
	for i := range 9 { // three to a minute, so that pages end within a tie
		entries = append(entries, history.Entry{Key: key, Time: noon.Add(time.Duration(i/3) * time.Minute), Kind: "location", Record: fmt.Append(nil, i)})
	}
	entries = append(entries, history.Entry{Key: "b", Time: noon.Add(time.Minute), Kind: "alert", Record: []byte("9")})
	for range 2 {
		must(t, s.Add(ctx, entries, "topic/0", noon))
	}
	expect := func(q history.Query, want string) {
		t.Helper()
		if got := read(t, s, q); got != want {
			t.Errorf("%+v: got %s, want %s", q, got, want)
		}
	}
	expect(history.Query{Key: key}, "876543210")
	expect(history.Query{Kind: "alert"}, "9")
	expect(history.Query{Key: key, Kind: "alert"}, "")
	must(t, s.Prune(ctx, noon.Add(time.Minute)))
	expect(history.Query{}, "8769543")
	must(t, s.Erase(ctx, key, noon.Add(time.Minute)))
	expect(history.Query{}, "8769")
	must(t, s.Trim(ctx, "location", 0))
	expect(history.Query{}, "9")
}

func copyOfFixture(t *testing.T) string {
	data, err := os.ReadFile("testdata/format1.db")
	must(t, err)
	path := filepath.Join(t.TempDir(), "history.db")
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestFormat1IsRead(t *testing.T) {
	s := open(t, copyOfFixture(t))
	want := history.Entry{Key: "r1", Time: noon, Kind: "location", Record: []byte(`{"room":"hall"}`)}
	must(t, s.Add(t.Context(), []history.Entry{want}, "other/0", noon)) // it is there already, under the same digest
	page, err := s.Read(t.Context(), history.Query{Limit: 5})
	must(t, err)
	reached, err := s.Reached(t.Context(), "ward.location/0")
	must(t, err)
	if !reflect.DeepEqual(page.Entries, []history.Entry{want}) || !reached.Equal(noon) {
		t.Errorf("got %+v, read up to %s", page.Entries, reached)
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for change, want := range map[string]string{
		`PRAGMA user_version = 2`:        "upgrade",
		`PRAGMA application_id = 0`:      "not a console's history",
		`UPDATE site SET name = 'other'`: `pipeline "other"`,
	} {
		path := copyOfFixture(t)
		db, err := sql.Open("sqlite", path)
		must(t, err)
		_, err = db.Exec(change)
		must(t, err)
		must(t, db.Close())
		if _, err := history.Open(t.Context(), path, "ward"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("after %s: got %v, want %q", change, err, want)
		}
	}
}
