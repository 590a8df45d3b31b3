// Package registrytest is a schema registry for tests. It follows the documented REST API,
// as far as serializers use it, and judges no schema.
package registrytest

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strconv"
	"sync"
	"testing"
)

// A Schema is one version of a subject.
type Schema struct {
	Subject    string      `json:"subject"`
	Version    int         `json:"version"`
	ID         int         `json:"id"`
	GUID       string      `json:"guid,omitempty"`
	Type       string      `json:"schemaType,omitempty"`
	Schema     string      `json:"schema"`
	References []Reference `json:"references,omitempty"`
}

// A Reference names a schema that another uses.
type Reference struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

// A Server is a registry on loopback.
type Server struct {
	URL string

	mu       sync.Mutex
	schemas  []Schema
	fault    http.HandlerFunc
	requests int
}

// Start starts a registry, and names it in the test's environment.
func Start(t testing.TB) *Server {
	s, routes := &Server{}, http.NewServeMux()
	routes.HandleFunc("GET /schemas/ids/{id}", s.byID)
	routes.HandleFunc("GET /schemas/guids/{guid}", s.byGUID)
	routes.HandleFunc("GET /subjects/{subject}/versions/{version}", s.byVersion)
	routes.HandleFunc("POST /subjects/{subject}/versions", func(w http.ResponseWriter, r *http.Request) { s.post(w, r, true) })
	routes.HandleFunc("POST /subjects/{subject}", func(w http.ResponseWriter, r *http.Request) { s.post(w, r, false) })
	// Clients are shared by URL, and ports are used again.
	prefix := "/" + rand.Text()
	server := httptest.NewServer(http.StripPrefix(prefix, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.requests++; s.fault != nil {
			s.fault(w, r)
		} else {
			routes.ServeHTTP(w, r)
		}
	})))
	t.Cleanup(server.Close)
	s.URL = server.URL + prefix
	t.Setenv("FUSELINE_REGISTRY_URL", s.URL)
	return s
}

// Fail makes a handler answer every request. Nil ends that.
func (s *Server) Fail(fault http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = fault
}

// Refusal answers with one of the API's errors.
func Refusal(status, code int, message string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		answer(w, map[string]any{"error_code": code, "message": message})
	}
}

// Requests counts the requests so far.
func (s *Server) Requests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}

// Schemas lists the schemas in order of their ids, which start at 1.
func (s *Server) Schemas() []Schema {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.schemas
}

// Add registers a schema and returns its id.
func (s *Server) Add(schema Schema) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.add(schema).ID
}

func (s *Server) add(schema Schema) Schema {
	schema.ID, schema.Version = len(s.schemas)+1, len(s.versions(schema.Subject))+1
	s.schemas = append(s.schemas, schema)
	return schema
}

func (s *Server) versions(subject string) (versions []Schema) {
	for _, schema := range s.schemas {
		if schema.Subject == subject {
			versions = append(versions, schema)
		}
	}
	return versions
}

func answer(w http.ResponseWriter, body any) { _ = json.NewEncoder(w).Encode(body) }

func (s *Server) byID(w http.ResponseWriter, r *http.Request) {
	switch id, err := strconv.ParseInt(r.PathValue("id"), 10, 32); {
	case err != nil: // no route takes it
		Refusal(http.StatusNotFound, 404, "HTTP 404 Not Found")(w, r)
	case id < 1 || int(id) > len(s.schemas):
		Refusal(http.StatusNotFound, 40403, "Schema not found")(w, r)
	default:
		answer(w, s.schemas[id-1])
	}
}

func (s *Server) byGUID(w http.ResponseWriter, r *http.Request) {
	for _, schema := range s.schemas {
		if schema.GUID == r.PathValue("guid") {
			answer(w, schema)
			return
		}
	}
	Refusal(http.StatusNotFound, 40403, "Schema not found")(w, r)
}

func (s *Server) byVersion(w http.ResponseWriter, r *http.Request) {
	versions := s.versions(r.PathValue("subject"))
	n, _ := strconv.Atoi(r.PathValue("version"))
	if r.PathValue("version") == "latest" {
		n = len(versions)
	}
	switch {
	case len(versions) == 0:
		Refusal(http.StatusNotFound, 40401, "Subject not found")(w, r)
	case n < 1 || n > len(versions):
		Refusal(http.StatusNotFound, 40402, "Version not found")(w, r)
	default:
		answer(w, versions[n-1])
	}
}

func (s *Server) post(w http.ResponseWriter, r *http.Request, register bool) {
	var schema Schema
	if err := json.NewDecoder(r.Body).Decode(&schema); err != nil || schema.Schema == "" {
		Refusal(http.StatusUnprocessableEntity, 42201, "Invalid schema")(w, r)
		return
	}
	if schema.Subject = r.PathValue("subject"); schema.Type == "AVRO" {
		schema.Type = "" // the API leaves the default out
	}
	for _, known := range s.versions(schema.Subject) {
		if known.Schema == schema.Schema && reflect.DeepEqual(known.References, schema.References) {
			answer(w, known)
			return
		}
	}
	if register {
		answer(w, s.add(schema))
	} else {
		Refusal(http.StatusNotFound, 40403, "Schema not found")(w, r)
	}
}
