package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// The flags with which harc encrypts and decrypts in a workspace that has a key pair.
const (
	encryptFlags = "--recipients-file $public"
	decryptFlags = "--identity $private"
)

// makeKeyPair sets $private and $public.
func (w workspace) makeKeyPair() error {
	w.places["private"], w.places["public"] = filepath.Join(w.dir, "key"), filepath.Join(w.dir, "key.pub")
	public, err := exec.Command(w.places["harc"], "keygen", w.places["private"]).Output()
	if err != nil {
		return err
	}
	return os.WriteFile(w.places["public"], public, 0o666)
}

func encryptingHarc(name, createFlags string) archiver {
	a := harcWith(name, createFlags+" "+encryptFlags, "")
	for action := extract; action < actionCount; action++ {
		a.commands[action] += " " + decryptFlags
	}
	return a
}

// benchEncryption compares whole commands on an encrypted archive with the same on a plain one.
func benchEncryption(s *setup) error {
	tools := []archiver{
		harcWith("plain", "", ""), encryptingHarc("encrypted", ""),
		harcWith("--parity 5", "--parity 5", ""), encryptingHarc("encrypted, --parity 5", "--parity 5"),
	}
	for _, half := range halves {
		if err := s.printRace("Encryption with a key, "+half+", on tmpfs", s.tmpfs, half, tools...); err != nil {
			return err
		}
	}
	return nil
}

// benchEncryptionMemory sends ever more data through a pipeline that stores, encrypts and verifies it.
func benchEncryptionMemory(s *setup) error {
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		if err := w.makeKeyPair(); err != nil {
			return err
		}
		startTable("Encryption: MiB of memory for create and verify together, on a pipe", "Size", "Without parity", "--parity 5")
		for _, size := range []string{"512M", "2G"} {
			row := []string{size}
			for _, parity := range []string{"0", "5"} {
				line := fmt.Sprintf("head -c %s /dev/zero | $harc create --method store --parity %s %s - - | $harc verify %s -",
					size, parity, encryptFlags, decryptFlags)
				memory, _, err := s.peakMemory(w.expand(line), w.dir)
				if err != nil {
					return err
				}
				row = append(row, fmt.Sprintf("%.0f", memory))
			}
			printRow(row...)
		}
		return nil
	})
}
