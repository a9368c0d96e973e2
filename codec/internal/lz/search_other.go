//go:build !amd64 || purego

package lz

func lazyBulk(j *lazyJob) { lazyPortable(j) }

func walkBulk(j *walkJob) { walkPortable(j) }
