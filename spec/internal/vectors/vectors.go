// Package vectors is the catalogue of conformance vectors: archives that break one rule of FORMAT.md each, and
// valid ones at the limits and in forms that harc's writer never uses.
package vectors

import (
	"fmt"
	"strings"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

const (
	kiB = 1 << 10
	miB = 1 << 20
)

// Scope is how much of an archive a reader must look at before it has to refuse it.
type Scope int

// Each scope includes the ones before it.
const (
	Index   Scope = iota + 1 // the header, the trailer, the page list and the pages
	Files                    // and the frames that the index leads to when each file is read
	Whole                    // every record
	Parity                   // and the P rules
	Carrier                  // and the K rules, which also bind a reader that opens the age file
)

func (s Scope) String() string {
	return [...]string{"", "index", "files", "whole", "parity", "carrier"}[s]
}

// Cost is the time that it takes to build and read a vector.
type Cost int

// The costs.
const (
	Small Cost = iota
	Large      // tenths of a second
	Huge       // seconds
)

// Vector is a way to build an archive, and what readers must make of it.
type Vector struct {
	Name   string // "valid/NAME" or "invalid/RULE-NAME", or either under "nights/" if it needs a [Folder]
	Reason string
	Rule   string // the rule that is broken, if any
	Scope  Scope  // invalid vectors only
	Cost   Cost
	Build  func() *build.Archive
}

// All returns the catalogue.
func All() []Vector {
	var c catalogue
	for _, add := range []func(*catalogue){
		invalidArchives, invalidRecords, invalidFields, invalidTables, invalidItems, invalidFrames, invalidContinuations,
		invalidHoles, invalidXattrs, invalidTrees, invalidPages, invalidSeekPoints, invalidPageLists, invalidBlocks,
		invalidMatches, invalidStreams, invalidLanes, invalidParityHeads, invalidGroups, invalidCopies, invalidNumbers, invalidCarriers,
		validEntries, validLayouts, validStreams, validBlocks, validMatches, validParity, validCopies, validNumbers, validCarriers,
		invalidNights, validNights, fieldLimits,
	} {
		add(&c)
	}
	c.cost = Large
	countLimits(&c)
	sizeLimits(&c)
	carriersOfSeveralFrames(&c)
	c.cost = Huge
	hugeLimits(&c)
	return c.vectors
}

type catalogue struct {
	vectors []Vector
	cost    Cost // of the vectors that are added next
}

// recipe writes an archive after its header.
type recipe func(a *build.Archive)

func (r recipe) build() *build.Archive {
	a := build.New()
	r(a)
	return a
}

func (c *catalogue) valid(name, reason string, r recipe) {
	c.vectors = append(c.vectors, Vector{Name: "valid/" + name, Reason: reason, Cost: c.cost, Build: r.build})
}

// invalid takes the rule from the start of the name.
func (c *catalogue) invalid(scope Scope, name, reason string, r recipe) {
	rule, _, _ := strings.Cut(name, "-")
	c.vectors = append(c.vectors, Vector{Name: "invalid/" + name, Reason: reason, Rule: rule, Scope: scope, Cost: c.cost, Build: r.build})
}

// Outcome returns the text that stands beside the vector in testdata.
func (v Vector) Outcome(entries []spec.Entry) string {
	if v.Rule != "" {
		return fmt.Sprintf("outcome: invalid\nrule: %s\nscope: %s\nreason: %s\n", v.Rule, v.Scope, v.Reason)
	}
	return fmt.Sprintf("outcome: valid\nreason: %s\n%s", v.Reason, Listing(entries))
}
