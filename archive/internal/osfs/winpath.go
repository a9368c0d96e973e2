package osfs

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// checkWindowsPath refuses a path that Windows would take for a device, a drive, a stream or some other file.
// It is compiled everywhere so that it is tested everywhere.
func checkWindowsPath(path string) error {
	if !utf8.ValidString(path) {
		return errors.New("a name on Windows must be valid UTF-8")
	}
	if i := strings.IndexFunc(path, forbiddenOnWindows); i >= 0 {
		return fmt.Errorf("a name on Windows cannot hold the character '%c'", path[i])
	}
	for name := range strings.SplitSeq(path, "/") {
		if strings.HasSuffix(name, ".") || strings.HasSuffix(name, " ") {
			return errors.New("a name on Windows cannot end with a dot or a space")
		}
		if stem, _, _ := strings.Cut(name, "."); isWindowsDevice(strings.TrimRight(stem, " ")) {
			return fmt.Errorf("%s is a reserved name on Windows", name)
		}
	}
	return nil
}

func forbiddenOnWindows(r rune) bool { return r < ' ' || strings.ContainsRune(`\:*?"<>|`, r) }

func isWindowsDevice(stem string) bool {
	stem = strings.ToUpper(stem)
	switch stem {
	case "CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$":
		return true
	}
	if !strings.HasPrefix(stem, "COM") && !strings.HasPrefix(stem, "LPT") {
		return false
	}
	number := []rune(stem[len("COM"):])
	return len(number) == 1 && strings.ContainsRune("0123456789¹²³", number[0])
}
