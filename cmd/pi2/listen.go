package main

import (
	"context"
	"net"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"

	"github.com/pi2-aqm/pi2/internal/transport"
)

// listenFlags are those of every command that is a P4Runtime device.
type listenFlags struct {
	address  string
	deviceID uint64
	security transport.Security
}

func (f *listenFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.address, "listen", "127.0.0.1:9559", "serve P4Runtime on `ADDR`")
	flags.Uint64Var(&f.deviceID, "device-id", 0, "the P4Runtime device id")
	f.security.AddServerFlags(flags)
}

// open checks the flags, and listens.
func (f *listenFlags) open(ctx context.Context) (net.Listener, []grpc.ServerOption, error) {
	options, err := f.security.ServerOptions(f.address)
	if err != nil {
		return nil, nil, usage(err)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.address)
	return listener, options, err
}
