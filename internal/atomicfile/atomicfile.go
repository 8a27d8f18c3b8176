// Package atomicfile writes files atomically: no reader sees a partial file, and no crash leaves one.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write gives path this content, in place of any that it had. It makes missing folders.
func Write(path string, content []byte) error { return Stream(path, fixed(content)) }

// Stream is Write for content that fill produces.
func Stream(path string, fill func(io.Writer) error) error { return save(path, fill, os.Rename) }

func fixed(content []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
}

// Create is Write for a new file. If path exists, it stays as it is and the
// error is fs.ErrExist.
func Create(path string, content []byte) error { return save(path, fixed(content), publishNew) }

func publishNew(temporary, path string) error {
	err := os.Link(temporary, path)
	if err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	// A file system without hard links can still reserve the name.
	reserved, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(reserved.Close(), os.Rename(temporary, path))
}

func save(path string, fill func(io.Writer) error, publish func(temporary, path string) error) error {
	if err := write(path, fill, publish); err != nil {
		// The temporary name would only puzzle the user.
		cause := errors.Unwrap(err)
		if cause != nil {
			err = cause
		}
		return &fs.PathError{Op: "write", Path: path, Err: err}
	}
	return nil
}

func write(path string, fill func(io.Writer) error, publish func(temporary, path string) error) error {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	// Unlike os.CreateTemp, this leaves the permissions to the user's umask.
	temporary := filepath.Join(folder, fmt.Sprintf(".pi2-%s.tmp", rand.Text()))
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(temporary)
	if err := errors.Join(fill(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	return publish(temporary, path)
}
