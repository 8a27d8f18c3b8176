package netlab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// purposeVariable tells a copy of the program why it was started.
	purposeVariable = "PI2_NETLAB_PURPOSE"
	// probePurpose is a copy that only tries what a lab needs, and exits.
	probePurpose = "probe"

	ownNamespaces = unix.CLONE_NEWNET | unix.CLONE_NEWNS | unix.CLONE_NEWPID
)

var purpose string

// init sets up the namespaces of an isolated copy, so that programs and tests need no code for that in main.
func init() {
	// Only Isolate's own child is process 1. A variable that leaked to another
	// process must not make it reconfigure the network it happens to be in.
	if os.Getpid() != 1 || os.Getenv(purposeVariable) == "" {
		return
	}
	purpose = os.Getenv(purposeVariable)
	err := errors.Join(os.Unsetenv(purposeVariable), furnish())
	if err == nil && purpose == probePurpose {
		err = probe()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	if purpose == probePurpose {
		os.Exit(0)
	}
}

// Purpose returns the name given to Self if this process is such a copy, else "".
func Purpose() string { return purpose }

// Self returns a command, for Isolate, that runs this program again. It works
// even when the program's file has been deleted, as `go run` may do.
func Self(purpose string, args ...string) *exec.Cmd {
	cmd := exec.Command("/proc/self/exe", args...)
	cmd.Args[0] = "pi2-" + purpose
	cmd.Env = append(os.Environ(), purposeVariable+"="+purpose)
	return cmd
}

// Isolate starts a command from Self as root of namespaces of its own, with
// nothing in them but a loopback interface.
func Isolate(cmd *exec.Cmd) (*Process, error) {
	flags, err := workingFlags()
	if err != nil {
		return nil, err
	}
	return isolate(cmd, flags)
}

// Available reports why Isolate cannot work here, and the remedy.
func Available() error {
	_, err := workingFlags()
	return err
}

// workingFlags returns the clone flags that work on this system. It tries each set with a veth pair, because
// AppArmor may allow creating namespaces and then deny their use.
var workingFlags = sync.OnceValues(func() (uintptr, error) {
	choices := []uintptr{ownNamespaces | unix.CLONE_NEWUSER}
	if purpose != "" {
		// This is root of a user namespace already.
		choices = []uintptr{ownNamespaces}
	} else if os.Geteuid() == 0 {
		choices = append(choices, ownNamespaces)
	}
	var err error
	for _, flags := range choices {
		if err = try(flags); err == nil {
			return flags, nil
		}
	}
	return 0, fmt.Errorf("%w (%w); %s", ErrUnavailable, err, remedy(readSysctl))
})

func try(flags uintptr) error {
	var complaint strings.Builder
	cmd := Self(probePurpose)
	cmd.Stderr = &complaint
	process, err := isolate(cmd, flags)
	if err != nil {
		if errno, ok := errors.AsType[syscall.Errno](err); ok {
			return fmt.Errorf("clone: %w", errno)
		}
		return err
	}
	if err = process.Wait(); err != nil && complaint.Len() > 0 {
		return errors.New(strings.TrimSpace(complaint.String()))
	}
	return err
}

func isolate(cmd *exec.Cmd, flags uintptr) (*Process, error) {
	// A process group of its own keeps Ctrl-C for the parent, which can explain itself.
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: flags, Setpgid: true}
	if flags&unix.CLONE_NEWUSER != 0 {
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return Start(cmd)
}

// furnish sets up the new namespaces of this process: its mounts and its loopback interface.
func furnish() (err error) {
	// Fresh mounts show these namespaces' processes and interfaces instead of the host's. A container that
	// masks parts of /proc refuses them, which does not affect traffic.
	if unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "") == nil {
		const flags = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
		_ = unix.Mount("proc", "/proc", "proc", flags, "")
		_ = unix.Mount("sysfs", "/sys", "sysfs", flags|unix.MS_RDONLY, "")
	}
	if home, err = threadNamespace(); err != nil {
		return err
	}
	return prepareNetwork()
}

func probe() error {
	if err := Veth(End{Name: "probe0"}, End{Name: "probe1"}); err != nil {
		return err
	}
	socket, err := OpenPacketSocket("probe0")
	if err != nil {
		return err
	}
	return socket.Close()
}

// remedy names the setting that forbids namespaces, if one does.
func remedy(sysctl func(name string) string) string {
	if sysctl("user.max_net_namespaces") == "0" {
		return "allow them with `sudo sysctl user.max_net_namespaces=15000`"
	}
	for _, s := range []struct{ name, forbids, allows string }{
		{"kernel.apparmor_restrict_unprivileged_userns", "1", "0"},
		{"kernel.unprivileged_userns_clone", "0", "1"},
		{"user.max_user_namespaces", "0", "15000"},
	} {
		if sysctl(s.name) == s.forbids {
			return fmt.Sprintf("run as root, or allow them with `sudo sysctl %s=%s`", s.name, s.allows)
		}
	}
	return "run as root on a kernel with veth and packet sockets; a container needs --privileged"
}
