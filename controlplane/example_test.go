package controlplane_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net"
	"time"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/softswitch"
)

// A program embeds the controller, here in front of a switch in the same process.
func Example() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	device, err := softswitch.New(softswitch.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = device.Close() }()
	go func() { _ = device.Serve(listener) }()

	settings := aqm.Default(aqm.DualPI2)
	settings.Target = 10 * time.Millisecond
	controller, err := controlplane.New(controlplane.Config{
		Logger: slog.New(slog.DiscardHandler),
		Switches: []controlplane.Switch{{
			Name:   "edge",
			Target: listener.Addr().String(),
			Ports:  []controlplane.Port{{Number: 2, Rate: 40e6, AQM: settings}},
		}},
	})
	if err != nil {
		fmt.Println(err)
		return
	}

	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	ended := make(chan error)
	go func() { ended <- controller.Run(ctx) }()
	if controller.WaitReady(ctx) == nil {
		edge := controller.Status().Switches[0]
		port := edge.Ports[0]
		fmt.Printf("%s is %s: port %d runs %s at %v ms, p' = %v\n", edge.Name, edge.State, port.Port, port.AQM, port.TargetMs, port.Prob)
	}
	stop()
	fmt.Println("stopped:", <-ended)
	// Output:
	// edge is primary: port 2 runs dualpi2 at 10 ms, p' = 0
	// stopped: <nil>
}

// A reload that cannot be carried out changes nothing.
func ExampleController_Reload() {
	managing := func(port uint32) controlplane.Config {
		return controlplane.Config{Switches: []controlplane.Switch{{Target: "127.0.0.1:9559", Ports: []controlplane.Port{{Number: port}}}}}
	}
	controller, err := controlplane.New(managing(1))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(controller.Reload(managing(2)))
	fmt.Println(controller.Reload(managing(600)))
	fmt.Println("managed:", controller.Status().Switches[0].Ports[0].Port)
	// Output:
	// <nil>
	// switches.0.ports: port 600: this pipeline has state for ports below 512 only
	// managed: 2
}
