//go:build !linux

package lz

func adviseHugePages([]byte) {}
