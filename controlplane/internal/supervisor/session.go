package supervisor

import (
	"context"
	"errors"
	"fmt"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/internal/relay"
)

// openSession prepares a session for the newest plan, without connecting yet. A reload can end it through
// endSession.
func (s *Supervisor) openSession() (p *Plan, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p, s.session = s.Plan(), nil
	if p.Serve != "" && s.relay == nil {
		if s.relay, err = relay.Listen(s.ctx, p.Serve, p.ServeSecurity, nil); err != nil {
			return nil, health.Serve.Refusef("--serve: %w", err)
		}
		s.startRelay()
	}
	s.endSession(nil)
	var ctx context.Context
	ctx, s.endSession = context.WithCancelCause(s.ctx)
	s.session, err = driver.Dial(ctx, p.Target)
	return p, err
}

func (s *Supervisor) startRelay() {
	s.log().Info("serving P4Runtime", "address", s.relay.Start(), "tls", s.Plan().ServeSecurity.Enabled())
}

func (s *Supervisor) openLink() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// After a reload, the relay may be meant for the next session.
	if s.relay != nil && s.session.Context().Err() == nil {
		s.link, err = s.relay.Open(s.session)
		s.board.change(func(c *Condition) { c.serving = err == nil })
	}
	return err
}

func (s *Supervisor) closeLink() {
	if s.link != nil {
		s.board.change(func(c *Condition) { c.serving = false })
		s.link.Close()
		s.link = nil
	}
}

// pushes delivers the pipelines that a routing controller pushes. Without a link it returns a nil channel,
// which never delivers.
func (s *Supervisor) pushes() <-chan func() {
	if s.link == nil {
		return nil
	}
	return s.link.Pushes
}

// answers reports whether the switch still responds. The timeout is long, because the switch may be busy
// loading a pipeline.
func answers(session *driver.Session) bool {
	ctx, cancel := context.WithTimeout(session.Context(), 5*callTimeout)
	defer cancel()
	_, err := session.Installed(ctx)
	return err == nil
}

// inspect returns the P4Info of the pipeline to use, or nil if the program must be installed
// first. The P4Info comes with an error if the pipeline has an AQM that cannot carry the ports.
func inspect(session *driver.Session, p *Plan) (*configv1.P4Info, error) {
	ctx, cancel := context.WithTimeout(session.Context(), callTimeout)
	defer cancel()
	installed, err := session.Installed(ctx)
	switch {
	case driver.Code(err) == codes.NotFound:
		return nil, health.DeviceID.Errorf("%w; check --device-id (in a file, device_id)", err)
	case err != nil:
		return nil, err
	case installed == nil && p.Attach:
		return nil, health.Pipeline.Errorf("the switch has no pipeline to attach to yet, or its --device-id is not %d", p.Target.DeviceID)
	case installed == nil, p.Replace && installed.Cookie != p.Cookie:
		return nil, nil
	case installed.Cookie == p.Cookie, installed.Info == nil && p.Attach && !p.Program.BuiltIn:
		return p.Program.P4Info, refusal(p.Fits(p.Program.Pipeline))
	case installed.Info == nil:
		return nil, health.Pipeline.Refusef("the switch runs another program and does not give its P4Info: " +
			"name that with --p4info and --pipeline attach, or overwrite it with --pipeline replace")
	}
	pipeline, err := binding.New(installed.Info)
	if err != nil && p.shared() {
		return nil, health.Pipeline.Refusef("the switch's program has no AQM in it: %w", err)
	}
	if err != nil {
		return nil, health.Pipeline.Refusef("the switch runs another program: %w; --pipeline replace would overwrite it", err)
	}
	return installed.Info, refusal(p.Fits(pipeline))
}

// refusal marks err as a pipeline that cannot carry the plan. It returns nil for nil.
func refusal(err error) error {
	if err == nil {
		return nil
	}
	return health.Pipeline.Refusef("%w", err)
}

// attach binds a primary to the switch's pipeline, installing it if need be.
func (s *Supervisor) attach() (*driver.Device, error) {
	p := s.Plan()
	info, err := inspect(s.session, p)
	switch {
	case err != nil:
		return nil, err
	case info == nil:
		ctx, cancel := context.WithTimeout(s.session.Context(), setupTimeout)
		defer cancel()
		err := s.session.Install(ctx, p.Program.Compiled)
		// bmv2 answers for any device id, until it is given a program.
		if err != nil && strings.Contains(err.Error(), "assign device") {
			return nil, health.DeviceID.Refusef("%w; the switch is not device %d: give bmv2's --device-id to pi2 too (in a file, device_id)",
				err, p.Target.DeviceID)
		}
		if err != nil {
			return nil, err
		}
		p.Log.Info("installed the pipeline", "cookie", fmt.Sprintf("%#x", p.Cookie))
		info = p.Program.P4Info
	case info != p.Program.P4Info && !p.Program.BuiltIn && !p.Attach:
		p.Log.Warn("driving the pipeline already installed, which is not the program given; --pipeline replace would overwrite it")
	}
	return s.bind(info)
}

func (s *Supervisor) bind(info *configv1.P4Info) (*driver.Device, error) {
	ctx, cancel := context.WithTimeout(s.session.Context(), callTimeout)
	defer cancel()
	device, err := s.session.Bind(ctx, info)
	if errors.As(err, new(*binding.MismatchError)) {
		return nil, refusal(err)
	}
	if err == nil {
		s.device.Store(device)
	}
	return device, err
}
