package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"filippo.io/age"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/keyfile"
)

var (
	postQuantumFlag = cmdline.Flag{Name: "post-quantum",
		Help: "make a key that also resists quantum computers; its public key has about 2000 characters, and age needs version 1.3 for it"}
	publicFlag = cmdline.Flag{Name: "public", Help: "print the public keys of the private keys in FILE, and make no new key"}
)

func keygenCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "keygen",
		Synonyms: []string{"key", "genkey"},
		Summary:  "make a key pair for encrypted archives",
		Details: `It writes the private key to FILE, which only its owner can read and which is never replaced, and prints the
			public key. Without FILE it prints the private key, with the public one in a comment. The keys are those of age.
			Keep a copy of the private key away from the archives: without it, nothing can open them.`,
		Operands: []cmdline.Operand{{Name: "FILE", Optional: true}},
		Flags:    []cmdline.Flag{postQuantumFlag, publicFlag},
		Examples: []cmdline.Example{
			{What: "Make a key pair", Line: "harc keygen key.txt >key.pub"},
			{What: "Print the public key again", Line: "harc keygen --public key.txt"},
		},
		Run: s.action(s.keygen),
	}
}

func (s *session) keygen() error {
	name := stdio
	if len(s.operands) > 0 {
		name = s.operands[0]
	}
	if err := s.args.Exclusive(publicFlag, postQuantumFlag); err != nil {
		return err
	}
	if s.args.Has(publicFlag) {
		return s.printPublicKeys(name)
	}
	identity, err := generateIdentity(s.args.Has(postQuantumFlag))
	if err != nil {
		return err
	}
	public := publicKey(identity)
	text := fmt.Sprintf("# created: %s\n# public key: %s\n%s\n", time.Now().Format(time.RFC3339), public, identity)
	if name == stdio {
		if info, err := os.Stdout.Stat(); err == nil && info.Mode().IsRegular() && info.Mode()&0o004 != 0 {
			s.notef("standard output", "is a file that other users can read; 'harc keygen FILE' makes a private one")
		}
		return s.print(text)
	}
	if err := writePrivateFile(name, text); err != nil {
		return err
	}
	return s.print(public + "\n")
}

func generateIdentity(postQuantum bool) (age.Identity, error) {
	if postQuantum {
		return age.GenerateHybridIdentity()
	}
	return age.GenerateX25519Identity()
}

// publicKey returns "" for an identity that is not one of age's own.
func publicKey(identity age.Identity) string {
	switch identity := identity.(type) {
	case *age.X25519Identity:
		return identity.Recipient().String()
	case *age.HybridIdentity:
		return identity.Recipient().String()
	}
	return ""
}

func (s *session) printPublicKeys(name string) error {
	identities, unusable := (&keyring{session: s}).readIdentities(name)
	if err := s.skipUnusableKeys(unusable, len(identities) > 0); err != nil {
		return err
	}
	for _, identity := range identities {
		public := publicKey(identity)
		if public == "" {
			return hinted{fmt.Errorf("%s: it is an SSH key", escape.Text(name)), "'ssh-keygen -y -f FILE' prints its public key"}
		}
		if err := s.print(public + "\n"); err != nil {
			return err
		}
	}
	return nil
}

// writePrivateFile makes a new file that only its owner can read, and waits until it is on the disk.
func writePrivateFile(name, text string) error {
	file, err := keyfile.Create(name)
	if errors.Is(err, fs.ErrExist) {
		return hinted{err, "choose another name; a key is never replaced, because archives may depend on it"}
	}
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = cmp.Or(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(name))
	}
	// Syncing the directory keeps a crash from losing the key while archives need it.
	// Not every system can sync a directory.
	if dir, err := os.Open(filepath.Dir(name)); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}
