// Command router is a static IPv4 router on p4runtime-go-client, with the AQM beside it in
// the same process and on the same session. It drives p4/examples/router.
//
//	router -target HOST:PORT -program router.json PREFIX,PORT,MAC...
package main

import (
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"net"
	"net/netip"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"

	"github.com/antoninbas/p4runtime-go-client/pkg/client"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/p4"
)

func main() {
	target := flag.String("target", "127.0.0.1:9559", "the switch's P4Runtime server")
	programFile := flag.String("program", "p4/examples/router/router.json", "the compiled router")
	flag.Parse()
	r, err := newRouter(*target, *programFile, flag.Args())
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
		err = r.run(ctx)
		stop()
	}
	if err != nil {
		log.Fatal(err)
	}
}

var electionID = &p4v1.Uint128{Low: 1}

type router struct {
	program p4.Program
	routes  []route
	conn    *grpc.ClientConn
	client  *client.Client
	session *controlplane.Session
	aqm     *controlplane.Controller
}

func newRouter(target, programFile string, routes []string) (r *router, err error) {
	r = &router{}
	var ports []controlplane.Port
	for _, text := range routes {
		route, err := parseRoute(text)
		if err != nil {
			return nil, fmt.Errorf("route %q: %w", text, err)
		}
		r.routes = append(r.routes, route)
		if !slices.ContainsFunc(ports, func(p controlplane.Port) bool { return p.Number == uint32(route.port) }) {
			ports = append(ports, controlplane.Port{Number: uint32(route.port)})
		}
	}
	if r.program, err = p4.Load(programFile); err != nil {
		return nil, err
	}
	if r.conn, err = grpc.NewClient(target, grpc.WithTransportCredentials(insecure.NewCredentials())); err != nil {
		return nil, err
	}
	r.client = client.NewClient(p4v1.NewP4RuntimeClient(r.conn), 0, electionID)

	// AQM: DualPI2 on every port that a route uses.
	r.session = controlplane.NewSession(r.client, r.client.SendPacketOut)
	r.aqm, err = controlplane.New(controlplane.Config{Switches: []controlplane.Switch{{Name: target, Session: r.session, Ports: ports}}})
	return r, err
}

func (r *router) run(ctx context.Context) error {
	defer func() { _ = r.conn.Close() }()
	elected, messages := make(chan bool, 16), make(chan *p4v1.StreamMessageResponse, 1024)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return r.client.Run(ctx.Done(), elected, messages) })
	group.Go(func() error { return r.aqm.Run(ctx) }) // AQM
	group.Go(func() error {
		for {
			select {
			case <-ctx.Done():
				return nil
			case message := <-messages:
				packet := message.GetPacket()
				if packet != nil && !r.session.TakePacket(packet) { // AQM
					log.Printf("packet-in of %d bytes", len(packet.GetPayload()))
				}
			case primary := <-elected:
				r.session.SetPrimary(nil) // AQM
				if !primary {
					continue
				}
				if err := r.install(ctx); err != nil {
					return err
				}
				r.session.SetPrimary(electionID) // AQM
			}
		}
	})
	return group.Wait()
}

func (r *router) install(ctx context.Context) error {
	// The client library refuses P4Info fields that are newer than itself, which Info drops.
	info, err := r.program.Info()
	if err != nil {
		return err
	}
	if _, err := r.client.SetFwdPipeFromBytes(ctx, r.program.Config, []byte(prototext.Format(info)), r.program.Cookie()); err != nil {
		return err
	}
	for _, route := range r.routes {
		match := &client.LpmMatch{Value: route.prefix.Addr().AsSlice(), PLen: int32(route.prefix.Bits())}
		action := r.client.NewTableActionDirect("next_hop", [][]byte{binary.BigEndian.AppendUint16(nil, route.port), route.mac})
		entry := r.client.NewTableEntry("routes", map[string]client.MatchInterface{"dst": match}, action, nil)
		if err := r.client.InsertTableEntry(ctx, entry); err != nil {
			return fmt.Errorf("route to %s: %w", route.prefix, err)
		}
	}
	return nil
}

type route struct {
	prefix netip.Prefix
	port   uint16
	mac    net.HardwareAddr
}

func parseRoute(text string) (r route, err error) {
	prefix, rest, _ := strings.Cut(text, ",")
	portText, mac, _ := strings.Cut(rest, ",")
	if r.prefix, err = netip.ParsePrefix(prefix); err != nil {
		return r, err
	}
	port, err := strconv.ParseUint(portText, 10, 9)
	if err != nil {
		return r, err
	}
	r.port = uint16(port)
	r.mac, err = net.ParseMAC(mac)
	return r, err
}
