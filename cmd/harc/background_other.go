//go:build !unix

package main

// These systems cannot mount, so the command stays in the foreground and reports that.

func isInBackground() bool { return true }

func (*session) startInBackground() error { return nil }

func detach() error { return nil }
