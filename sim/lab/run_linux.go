package lab

// A run has two sides. The caller's side, run, starts an isolated copy of the program
// and writes it a job. The copy's side, serve, conducts the experiment and answers
// with messages.

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	purpose = "lab"
	// messageFile is not standard output, on which other packages may print as they start.
	messageFile = 3
)

// job goes to the copy's standard input.
type job struct {
	Scenario *scenario.Scenario
	// Rate and Steps are the link's, which the scenario's JSON leaves out for a trace.
	Rate    float64
	Steps   []scenario.Step
	On      string
	Program p4.Program
	Capture bool
}

// message comes back. The last one has a Result or an Error.
type message struct {
	Elapsed time.Duration  `json:",omitempty"`
	Capture []byte         `json:",omitempty"`
	Result  *result.Result `json:",omitempty"`
	Error   string         `json:",omitempty"`
}

func init() {
	if netlab.Purpose() == purpose {
		os.Exit(serve())
	}
}

func run(ctx context.Context, s *scenario.Scenario, options Options) (*result.Result, error) {
	work := job{Scenario: s, Rate: s.Link.Rate, Steps: s.Link.Steps, On: options.On, Program: p4.V1Model(), Capture: options.Pcap != nil}
	if options.Program != nil {
		work.Program = *options.Program
	}
	input, err := json.Marshal(work)
	if err != nil {
		return nil, err
	}
	messages, theirEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer func() { _ = messages.Close() }()

	var output netlab.Tail
	cmd := netlab.Self(purpose)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = bytes.NewReader(input), &output, &output, []*os.File{theirEnd}
	process, err := netlab.Isolate(cmd)
	_ = theirEnd.Close()
	if err != nil {
		return nil, fmt.Errorf("start the lab: %w", err)
	}
	defer process.Kill()
	defer context.AfterFunc(ctx, process.Kill)()

	outcome, err := follow(messages, options)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("the lab ended without a result (%s)\n%s", process.Ending(), &output)
	case err != nil:
		return nil, err
	}
	if err := process.Wait(); err != nil {
		return nil, fmt.Errorf("the lab failed: %w\n%s", err, &output)
	}
	outcome.Scenario = s
	outcome.Evaluate()
	return outcome, nil
}

// follow acts on the copy's messages until the last.
func follow(messages io.Reader, options Options) (*result.Result, error) {
	for decoder := json.NewDecoder(messages); ; {
		var m message
		if err := decoder.Decode(&m); err != nil {
			return nil, err
		}
		switch {
		case m.Error != "":
			return nil, errors.New(m.Error)
		case m.Result != nil:
			return m.Result, nil
		case m.Capture != nil:
			if _, err := options.Pcap.Write(m.Capture); err != nil {
				return nil, fmt.Errorf("write the capture: %w", err)
			}
		case options.Progress != nil:
			options.Progress(m.Elapsed)
		}
	}
}

// outbox takes messages for the caller. It is deep, so that a caller that is slow for
// a moment does not hold up the experiment.
type outbox chan message

// Write sends a piece of the capture.
func (o outbox) Write(p []byte) (int, error) {
	o <- message{Capture: bytes.Clone(p)}
	return len(p), nil
}

// progress is skipped rather than waited for.
func (o outbox) progress(elapsed time.Duration) {
	select {
	case o <- message{Elapsed: elapsed}:
	default:
	}
}

// serve returns the copy's exit status. Exiting is all the cleaning up that it needs.
func serve() int {
	syscall.CloseOnExec(messageFile)
	out := make(outbox, 256)
	go func() {
		var work job
		var outcome *result.Result
		err := json.NewDecoder(os.Stdin).Decode(&work)
		if err == nil {
			work.Scenario.Link.Rate, work.Scenario.Link.Steps = work.Rate, work.Steps
			outcome, err = conduct(context.Background(), work, out)
		}
		if err != nil {
			out <- message{Error: err.Error()}
		} else {
			out <- message{Result: outcome}
		}
	}()
	// Initialisation is tied to the main thread, which should not be the one to wake.
	status := make(chan int)
	go func() { status <- deliver(out, os.NewFile(messageFile, "messages")) }()
	return <-status
}

func deliver(out outbox, to io.Writer) int {
	for encoder := json.NewEncoder(to); ; {
		m := <-out
		if err := encoder.Encode(m); err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
		if m.Result != nil || m.Error != "" {
			return 0
		}
	}
}
