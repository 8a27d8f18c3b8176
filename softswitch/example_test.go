package softswitch_test

import (
	"fmt"
	"log"
	"time"

	"github.com/pi2-aqm/pi2/softswitch"
)

// A switch on two pipes needs no privilege. For network cards, use OpenInterface in place of NewPipe.
func Example() {
	in, out := softswitch.NewPipe(), softswitch.NewPipe()
	device, err := softswitch.New(softswitch.Config{Ports: []softswitch.Port{
		{Number: 1, Link: in},
		{Number: 2, Link: out, Rate: 10e6, Delay: 5 * time.Millisecond},
	}})
	if err != nil {
		log.Fatal(err)
	}
	defer device.Close()

	// The built-in program connects port 1 to port 2.
	start := time.Now()
	in.Inject(make([]byte, 100))
	frame := <-out.Frames()
	fmt.Println("bytes:", len(frame))
	fmt.Println("delayed:", time.Since(start) >= 5*time.Millisecond)
	fmt.Println("sent by port 2:", device.Stats()[2].Sent)
	// Output:
	// bytes: 100
	// delayed: true
	// sent by port 2: 1
}
