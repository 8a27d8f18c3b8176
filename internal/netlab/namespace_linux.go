package netlab

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// errNotIsolated guards the host's own network against a mistake in a caller.
var errNotIsolated = errors.New("netlab: only a process started by Isolate may change the network")

// Namespace is one more network namespace: a host of its own. It has no name and
// lasts until it is closed and its sockets are. Nil stands for the process's own.
type Namespace struct {
	file *os.File
}

// home is the namespace that an isolated process was born in.
var home *Namespace

// NewNamespace makes a namespace with nothing in it but a loopback interface.
func NewNamespace() (ns *Namespace, err error) {
	err = onSpareThread(func() (err error) {
		if err = unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return fmt.Errorf("create a network namespace: %w", err)
		}
		if err = prepareNetwork(); err != nil {
			return err
		}
		ns, err = threadNamespace()
		return err
	})
	return ns, err
}

// Do calls f in the namespace. Sockets that f opens stay there; goroutines that it
// starts do not run there.
func (ns *Namespace) Do(f func() error) error {
	if ns == nil {
		return f()
	}
	return onSpareThread(func() error {
		if err := ns.enter(); err != nil {
			return err
		}
		return f()
	})
}

// Close lets go of the namespace.
func (ns *Namespace) Close() error {
	if ns == nil {
		return nil
	}
	return ns.file.Close()
}

// Sysctl sets a kernel parameter such as net.ipv4.tcp_ecn for the namespace.
func (ns *Namespace) Sysctl(name, value string) error {
	return ns.Do(func() error { return writeSysctl(name, value) })
}

// enter moves the calling thread, which must be locked.
func (ns *Namespace) enter() error {
	if ns == nil {
		return nil
	}
	if err := unix.Setns(int(ns.file.Fd()), unix.CLONE_NEWNET); err != nil {
		return fmt.Errorf("enter a network namespace: %w", err)
	}
	return nil
}

// onSpareThread calls f on a thread that may change its namespace. A thread that cannot
// be brought back stays locked, which makes the runtime discard it.
func onSpareThread(f func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		err := f()
		if home != nil && home.enter() == nil {
			runtime.UnlockOSThread()
		}
		result <- err
	}()
	return <-result
}

// threadNamespace returns the one that the calling thread is in.
func threadNamespace() (*Namespace, error) {
	file, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		return nil, err
	}
	return &Namespace{file}, nil
}

// prepareNetwork brings up loopback and keeps future interfaces from sending
// IPv6 solicitations and reports, which would spoil every packet count.
func prepareNetwork() error {
	loopback, err := netlink.LinkByName("lo")
	if err == nil {
		err = netlink.LinkSetUp(loopback)
	}
	if err != nil {
		return fmt.Errorf("bring up loopback: %w", err)
	}
	err = writeSysctl("net.ipv6.conf.default.disable_ipv6", "1")
	if errors.Is(err, fs.ErrNotExist) {
		return nil // a kernel without IPv6
	}
	return err
}

func sysctlPath(name string) string {
	return "/proc/sys/" + strings.ReplaceAll(name, ".", "/")
}

func writeSysctl(name, value string) error {
	if purpose == "" {
		return errNotIsolated
	}
	return os.WriteFile(sysctlPath(name), []byte(value), 0)
}

func readSysctl(name string) string {
	value, _ := os.ReadFile(sysctlPath(name))
	return strings.TrimSpace(string(value))
}
