//go:build !unix

package main

// These systems cannot mount, so the command is left to say that in the foreground.

func isInBackground() bool { return true }

func (*session) startInBackground() error { return nil }

func detach() error { return nil }
