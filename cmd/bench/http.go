package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// requestDelay is added to every request when times are measured.
const requestDelay = 30 * time.Millisecond

// servedKind is a kind of archive that the suite serves.
type servedKind struct{ name, createFlags, readFlags string }

var servedKinds = []servedKind{
	{"plain", "", ""},
	{"parity", "--parity 5", ""},
	{"encrypted", encryptFlags, decryptFlags},
	{"encrypted-parity", encryptFlags + " --parity 5", decryptFlags},
}

// meteredServer serves on the loopback address, and counts what it is asked for.
type meteredServer struct {
	*httptest.Server
	delay, requests, bytes atomic.Int64
}

func serveFolder(dir string) *meteredServer { return serveMetered(http.FileServer(http.Dir(dir))) }

func serveMetered(files http.Handler) *meteredServer {
	m := new(meteredServer)
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		m.requests.Add(1)
		time.Sleep(time.Duration(m.delay.Load()))
		files.ServeHTTP(lengthMeter{w, &m.bytes}, r)
	}))
	return m
}

// lengthMeter counts the whole length of a response, even if the client hangs up early.
type lengthMeter struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (l lengthMeter) WriteHeader(status int) {
	if length, err := strconv.ParseInt(l.Header().Get("Content-Length"), 10, 64); err == nil {
		l.bytes.Add(length)
	}
	l.ResponseWriter.WriteHeader(status)
}

// benchHTTP measures reading the tree's archive from a web server in this process.
func benchHTTP(s *setup) error {
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		server := serveFolder(w.dir)
		defer server.Close()
		if err := w.makeKeyPair(); err != nil {
			return err
		}
		for _, kind := range servedKinds {
			w.places["file"] = filepath.Join(w.dir, kind.name)
			if _, err := w.expand("$harc create " + kind.createFlags + " $file tree").run(s.corpus); err != nil {
				return err
			}
		}
		if err := s.printTraffic(w, server); err != nil {
			return err
		}
		server.delay.Store(int64(requestDelay))
		return s.printRemoteTimes(w, server)
	})
}

// traffic returns the most requests and the most bytes that a command takes with any of the paths.
func (w workspace) traffic(server *meteredServer, kind servedKind, command string, paths ...string) (string, error) {
	var requests, bytes int64
	for _, w.places["path"] = range paths {
		server.requests.Store(0)
		server.bytes.Store(0)
		if _, err := w.readServed(kind, command, server.URL); err != nil {
			return "", err
		}
		requests, bytes = max(requests, server.requests.Load()), max(bytes, server.bytes.Load())
	}
	return fmt.Sprintf("%d, %.2f", requests, float64(bytes)/1e6), nil
}

func (s *setup) printTraffic(w workspace, server *meteredServer) error {
	files, err := s.sampleFiles()
	if err != nil {
		return err
	}
	folder := path.Dir(files[len(files)/2])
	startTable("Requests and MB over HTTP, tree", "Archive", "MB",
		"list", fmt.Sprintf("cat, the most for any of %d files", len(files)), "extract "+folder, "extract", "verify")
	for _, kind := range servedKinds {
		size, err := fileSize(filepath.Join(w.dir, kind.name))
		if err != nil {
			return err
		}
		row := []string{kind.name, fmt.Sprintf("%.2f", float64(size)/1e6)}
		for _, command := range []string{"list $url", "cat $url $path", "extract -C $out $url $path", "extract -C $out $url", "verify $url"} {
			paths := []string{folder}
			if strings.HasPrefix(command, "cat") {
				paths = files
			}
			cell, err := w.traffic(server, kind, command, paths...)
			if err != nil {
				return err
			}
			row = append(row, cell)
		}
		printRow(row...)
	}
	return nil
}

// readServed runs a command of harc, in which $url stands for the archive in the folder or on the server named by place.
func (w workspace) readServed(kind servedKind, command, place string) (time.Duration, error) {
	if err := w.emptyOutput(); err != nil {
		return 0, err
	}
	w.places["url"] = place + "/" + kind.name
	return w.expand("$harc " + command + " " + kind.readFlags).run(w.dir)
}

func (s *setup) printRemoteTimes(w workspace, server *meteredServer) error {
	startTable(fmt.Sprintf("A whole extract to tmpfs, tree, with %v added to each request", requestDelay),
		"Archive", "From a file", "Over HTTP", "1.5x the file's time, plus 0.3 s")
	for _, kind := range servedKinds {
		places := []string{w.dir, server.URL}
		took, err := medianTimes(s.rounds, len(places), func(i int) (time.Duration, error) {
			return w.readServed(kind, "extract -C $out $url", places[i])
		})
		if err != nil {
			return err
		}
		printRow(kind.name, seconds(took[0]), seconds(took[1]), seconds(1.5*took[0]+0.3))
	}
	return nil
}
