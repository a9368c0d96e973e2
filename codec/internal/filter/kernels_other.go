//go:build !amd64 || purego

package filter

func scanBulk(*callList, []byte) (done, count int) { return 0, 0 }
