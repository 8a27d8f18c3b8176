// Pid runs a control law of its own, in pid.go, against a flood: first in the
// simulator, and then under the controller on the embedded switch.
//
//	go run ./examples/pid
package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"time"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch"
)

const (
	linkRate    = 20e6
	floodRate   = 1.25 * linkRate
	packetBytes = 1500
)

func main() {
	ctx := context.Background()
	simulated, err := simulate(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("simulator:       p' = %.2f, mean delay %.1f ms\n", simulated.prob, simulated.delayMs)
	measured, err := control(ctx, 6*time.Second)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("embedded switch: p' = %.2f, mean delay %.1f ms\n", measured.prob, measured.delayMs)
}

type outcome struct{ prob, delayMs float64 }

func simulate(ctx context.Context) (outcome, error) {
	flood := scenario.NewFlow(scenario.CBR)
	flood.Rate = floodRate
	s := scenario.New()
	s.Link, s.Flows = scenario.Link{Rate: linkRate, RTT: 10 * time.Millisecond}, []scenario.Flow{flood}
	s.Warmup = 5 * time.Second
	r, err := sim.Run(ctx, s, sim.Options{Law: newPID})
	if err != nil {
		return outcome{}, err
	}
	return outcome{*r.Probability, r.Queues.C.Delay.Mean}, nil
}

// control floods a switch in this process for a while, and reports the last second.
func control(ctx context.Context, duration time.Duration) (outcome, error) {
	in := softswitch.NewPipe()
	device, err := softswitch.New(softswitch.Config{Ports: []softswitch.Port{
		{Number: 1, Link: in}, {Number: 2, Link: softswitch.NewPipe(), Rate: linkRate},
	}})
	if err != nil {
		return outcome{}, err
	}
	defer device.Close()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return outcome{}, err
	}
	go func() { _ = device.Serve(listener) }() // It ends with Close.

	controller, err := controlplane.New(controlplane.Config{
		Logger: slog.New(slog.DiscardHandler),
		Switches: []controlplane.Switch{{
			Target: listener.Addr().String(),
			Ports:  []controlplane.Port{{Number: 2, Rate: linkRate, Law: newPID}},
		}},
	})
	if err != nil {
		return outcome{}, err
	}
	ctx, stop := context.WithTimeout(ctx, duration+time.Minute)
	ended := make(chan error)
	go func() { ended <- controller.Run(ctx) }()
	if err = controller.WaitReady(ctx); err == nil {
		flood(in, duration)
	}
	port := controller.Status().Switches[0].Ports[0]
	stop()
	return outcome{port.Prob, port.Queues.C.DelayMs.Mean}, errors.Join(err, <-ended)
}

// flood sends frames that are not IP, which count as Not-ECT.
func flood(in *softswitch.Pipe, duration time.Duration) {
	const experimental = 0x88b5
	frame := make([]byte, 14+packetBytes)
	binary.BigEndian.PutUint16(frame[12:], experimental)
	gap := time.Duration(8 * packetBytes / floodRate * float64(time.Second))
	for start, due := time.Now(), time.Duration(0); due < duration; due += gap {
		time.Sleep(due - time.Since(start))
		in.Inject(frame)
	}
}
