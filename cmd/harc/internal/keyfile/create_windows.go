package keyfile

import (
	"io/fs"
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Create makes a file that only its owner can read. It fails if the name is taken.
//
// A mode means nothing to Windows, where a new file inherits the access rules of its folder. So the file gets a list of its
// own from the start, which admits the user alone and is protected from inheritance.
func Create(name string) (*os.File, error) {
	handle, err := createPrivate(name)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return os.NewFile(uintptr(handle), name), nil
}

func createPrivate(name string) (windows.Handle, error) {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return windows.InvalidHandle, err
	}
	rules, err := windows.SecurityDescriptorFromString("D:P(A;;FA;;;" + user.User.Sid.String() + ")")
	if err != nil {
		return windows.InvalidHandle, err
	}
	path, err := windows.UTF16PtrFromString(name)
	if err != nil {
		return windows.InvalidHandle, err
	}
	security := &windows.SecurityAttributes{Length: uint32(unsafe.Sizeof(windows.SecurityAttributes{})), SecurityDescriptor: rules}
	const flags = windows.FILE_ATTRIBUTE_NORMAL | windows.FILE_FLAG_OPEN_REPARSE_POINT // A dangling link counts as taken.
	return windows.CreateFile(path, windows.GENERIC_WRITE, 0, security, windows.CREATE_NEW, flags, 0)
}
