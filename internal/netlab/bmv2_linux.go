package netlab

import (
	"context"
	"fmt"
	"maps"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// cpuPort is p4.CPUPort, which this folder may not import.
const cpuPort = "510"

const (
	// Bmv2Binary is the name that is looked for on PATH.
	Bmv2Binary = "simple_switch_grpc"

	// P4RuntimeAddress is where a switch listens: the usual port, which nobody else
	// can hold in a new namespace.
	P4RuntimeAddress = "127.0.0.1:9559"
	// ThriftAddress is the same for its queue settings.
	ThriftAddress = "127.0.0.1:" + thriftPort

	thriftPort = "9090"
)

// FindBmv2 returns bmv2's path, or an error that says how to get it.
func FindBmv2() (string, error) {
	path, err := exec.LookPath(Bmv2Binary)
	if err != nil {
		return "", fmt.Errorf("%s is not on PATH: install bmv2 (github.com/p4lang/behavioral-model, "+
			"configured --with-pi --with-thrift), or use the embedded switch", Bmv2Binary)
	}
	return path, nil
}

// Bmv2 is a running simple_switch_grpc. Kill stops it.
type Bmv2 struct {
	*Process
	Output *Tail
}

// StartBmv2 starts bmv2 as device 0 with two queues a port and no program, and waits
// until it listens. ports maps port numbers to interfaces, and options are more flags
// for the target, such as --grpc-server-ssl.
func StartBmv2(ctx context.Context, ports map[uint32]string, options ...string) (*Bmv2, error) {
	if purpose == "" {
		// Its Thrift server takes commands from any address.
		return nil, errNotIsolated
	}
	path, err := FindBmv2()
	if err != nil {
		return nil, err
	}
	args := []string{"--no-p4", "--thrift-port", thriftPort}
	for _, number := range slices.Sorted(maps.Keys(ports)) {
		args = append(args, "--interface", strconv.Itoa(int(number))+"@"+ports[number])
	}
	// Builds with nanomsg would leave a socket in /tmp, and fight over its name.
	help, _ := exec.CommandContext(ctx, path, "--help").Output()
	if strings.Contains(string(help), "--notifications-addr") {
		args = append(args, "--notifications-addr", "inproc://pi2")
	}
	args = append(args, "--", "--grpc-server-addr", P4RuntimeAddress, "--priority-queues", "2")
	if !slices.Contains(options, "--cpu-port") {
		args = append(args, "--cpu-port", cpuPort)
	}

	b := &Bmv2{Output: &Tail{}}
	cmd := exec.Command(path, append(args, options...)...)
	cmd.Stdout, cmd.Stderr = b.Output, b.Output
	if b.Process, err = Start(cmd); err != nil {
		return nil, err
	}
	for _, address := range []string{P4RuntimeAddress, ThriftAddress} {
		if err := b.AwaitListening(ctx, address); err != nil {
			b.Kill()
			return nil, fmt.Errorf("%s: %w\n%s", path, err, b.Output)
		}
	}
	return b, nil
}

// AwaitListening returns when a TCP address accepts connections or the process has ended.
func (p *Process) AwaitListening(ctx context.Context, address string) error {
	const patience = 30 * time.Second
	ctx, cancel := context.WithTimeoutCause(ctx, patience,
		fmt.Errorf("not listening on %s after %v", address, patience))
	defer cancel()
	for {
		if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
			return conn.Close()
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-p.done:
			return fmt.Errorf("ended before it listened on %s (%s)", address, p.Ending())
		case <-time.After(10 * time.Millisecond):
		}
	}
}
