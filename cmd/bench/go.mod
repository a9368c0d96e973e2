module github.com/harc-format/harc/cmd/bench

go 1.26.0

require github.com/harc-format/harc v0.0.0

require (
	github.com/klauspost/compress v1.20.5
	github.com/klauspost/cpuid/v2 v2.4.2 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace github.com/harc-format/harc => ../..
