package main

import (
	"strings"

	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/remote"
	"github.com/harc-format/harc/archive/s3"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

var (
	instanceRoleFlag = cmdline.Flag{Name: "s3-instance-role", Stem: "s3",
		Help: "for s3://, take credentials from the EC2 instance's own role if there are no others"}

	// objectStoreFlags are for a command that may write to an object store, and does not have readingFlags.
	objectStoreFlags = []cmdline.Flag{httpRetriesFlag, httpTimeoutFlag, instanceRoleFlag}
)

func isS3(operand string) bool {
	scheme, _, found := strings.Cut(operand, "://")
	return found && strings.EqualFold(scheme, "s3")
}

// isObjectName reports whether an operand is s3://BUCKET/KEY without credentials or what looks like a query.
// Such a name is safe to show.
func isObjectName(operand string) bool {
	_, rest, _ := strings.Cut(operand, "://")
	bucket, _, _ := strings.Cut(rest, "/")
	return isS3(operand) && !strings.ContainsAny(bucket, ":@") && !strings.Contains(rest, "?")
}

// objectStore returns the same scheme for all names of a run, so that credentials are fetched once.
func (s *session) objectStore(network remote.Options) place.Scheme {
	if s.store == nil {
		s.store = s3.Scheme(s3.Options{
			InstanceRole: s.args.Has(instanceRoleFlag), Retries: network.Retries, Timeout: network.Timeout, CacheSize: network.CacheSize,
		})
	}
	return s.store
}
