// Package s3 keeps archives in Amazon S3, or in any object store with its interface, under names like s3://BUCKET/KEY.
//
// Credentials, profile, region and endpoint come from AWS's usual variables and files, AWS_ENDPOINT_URL among them.
// No error of this package shows a secret, or matches the errors that describe a bad archive.
package s3

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/harc-format/harc/archive/place"
)

const (
	namePrefix = "s3://"

	// These are the defaults of package remote.
	defaultRetries = 6
	defaultTimeout = 10 * time.Second
)

// Options adjust [Scheme]. The zero value is ready for use.
type Options struct {
	// InstanceRole allows asking the metadata service of an EC2 instance for credentials, if no others are found.
	InstanceRole bool
	// Retries, Timeout and CacheSize are as in package remote. Requests other than downloads may be silent for six times
	// the timeout, because the system buffers much of what is sent.
	Retries   int
	Timeout   time.Duration
	CacheSize int64
}

// Scheme lets package stack read, create, list and remove objects. It reads the configuration when it is first used.
func Scheme(options Options) place.Scheme {
	options.Retries, options.Timeout = cmp.Or(options.Retries, defaultRetries), cmp.Or(max(options.Timeout, 0), defaultTimeout)
	return &store{options: options, regions: map[string]string{}}
}

func (*store) Handles(name string) bool {
	return len(name) >= len(namePrefix) && strings.EqualFold(name[:len(namePrefix)], namePrefix)
}

func (*store) Split(name string) (folder, file string) {
	if start := strings.LastIndexByte(name, '/') + 1; start > len(namePrefix) {
		return name[:start], name[start:]
	}
	return name, ""
}

func (*store) Join(folder, file string) string { return strings.TrimSuffix(folder, "/") + "/" + file }

// An object is a parsed name. Its key is taken as it is, without the escapes of a URL.
type object struct{ bucket, key string }

func parse(op, name string) (object, error) {
	bucket, key, _ := strings.Cut(name[len(namePrefix):], "/")
	notInBucketName := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`:@?#%\`, r) }
	if bucket == "" || strings.ContainsFunc(bucket, notInBucketName) {
		// The name is not shown, because someone may have put credentials into it.
		return object{}, &fs.PathError{Op: op, Path: namePrefix + "...", Err: ErrName}
	}
	return object{bucket, key}, nil
}

func (o object) isFolder() bool { return o.key == "" || strings.HasSuffix(o.key, "/") }

// wrap names the object in an error, and replaces one of the SDK by one that is safe to show.
func (o object) wrap(op string, err error) error {
	if err == nil {
		return nil
	}
	shown, _, _ := strings.Cut(o.key, "?") // it may be a signature that was copied from a URL
	return &fs.PathError{Op: op, Path: namePrefix + o.bucket + "/" + shown, Err: explain(err)}
}

func (s *store) List(ctx context.Context, folder, prefix string) (files []place.Info, err error) {
	dir, err := parse("list", s.Join(folder, ""))
	if err != nil {
		return nil, err
	}
	request := sdk.ListObjectsV2Input{Bucket: &dir.bucket, Prefix: new(dir.key + prefix), Delimiter: new("/")}
	for {
		page, err := call(ctx, s, dir.bucket, (*sdk.Client).ListObjectsV2, &request)
		if err != nil {
			return nil, dir.wrap("list", err)
		}
		for _, listed := range page.Contents {
			if name := strings.TrimPrefix(aws.ToString(listed.Key), dir.key); name != "" && !strings.Contains(name, "/") {
				files = append(files, place.Info{Name: name, Size: aws.ToInt64(listed.Size), Version: aws.ToString(listed.ETag)})
			}
		}
		if !aws.ToBool(page.IsTruncated) {
			slices.SortFunc(files, func(a, b place.Info) int { return strings.Compare(a.Name, b.Name) })
			return files, nil
		}
		// A caller may delete on the strength of a listing, so a part of one must never pass for the whole.
		if next := aws.ToString(page.NextContinuationToken); next == "" || next == aws.ToString(request.ContinuationToken) {
			return nil, dir.wrap("list", failuref(nil, "the store does not say where its listing goes on"))
		}
		request.ContinuationToken = page.NextContinuationToken
	}
}

func (s *store) Remove(ctx context.Context, name string) error {
	o, err := parse("remove", name)
	if err != nil {
		return err
	}
	if o.isFolder() {
		return o.wrap("remove", errFolder)
	}
	_, err = call(ctx, s, o.bucket, (*sdk.Client).DeleteObject, &sdk.DeleteObjectInput{Bucket: &o.bucket, Key: &o.key})
	if err = o.wrap("remove", err); errors.Is(err, ErrNoObject) {
		return nil
	}
	return err
}
