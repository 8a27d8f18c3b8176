package sim_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func ExampleRun() {
	s := scenario.New()
	s.Link = scenario.Link{Rate: 40e6, RTT: 10 * time.Millisecond}
	s.Flows = []scenario.Flow{scenario.NewFlow(scenario.Prague), scenario.NewFlow(scenario.Cubic)}
	s.Duration, s.Warmup = 10*time.Second, 5*time.Second

	r, err := sim.Run(context.Background(), s, sim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("L is under a millisecond:", r.Queues.L.Delay.P99 < 1)
	fmt.Println("the link is full:", r.Utilization > 0.99)
	// Output:
	// L is under a millisecond: true
	// the link is full: true
}
