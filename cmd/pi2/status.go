package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/internal/units"
)

func init() { register(newStatusCommand) }

type statusOptions struct {
	from          string
	watch, asJSON bool
	interval      time.Duration
	security      transport.Security
}

func newStatusCommand() *cobra.Command {
	options := statusOptions{interval: time.Second}
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a running controller's ports: delay, probabilities, marks and drops",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return options.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&options.from, "from", defaultStatusAddress, "the controller's --listen `address`")
	flags.BoolVar(&options.watch, "watch", false, "keep showing it until interrupted")
	flags.Var((*units.DurationFlag)(&options.interval), "interval", "time between two updates with --watch")
	flags.BoolVar(&options.asJSON, "json", false, "print JSON; with --watch, one line for each update")
	options.security.AddClientFlags(flags)
	_ = flags.MarkHidden("insecure") // Accepted for symmetry; see client.
	return cmd
}

func (o *statusOptions) run(ctx context.Context, stdout, stderr io.Writer) error {
	if o.interval < 10*time.Millisecond {
		return usagef("--interval must be at least 10ms")
	}
	client, url, err := o.client()
	if err != nil {
		return usagef("--from: %w", err)
	}
	defer client.CloseIdleConnections()
	for {
		status, err := fetchStatus(ctx, client, url)
		switch {
		case o.watch && ctx.Err() != nil:
			return nil
		case err == nil:
			if err := o.show(stdout, status); err != nil || !o.watch {
				return err
			}
		case o.watch:
			// A controller that restarts should not end the watch.
			fmt.Fprintln(stderr, "pi2:", err)
		default:
			return err
		}
		select {
		case <-time.After(o.interval):
		case <-ctx.Done():
			return nil
		}
	}
}

// client takes HOST:PORT, or the same as a URL.
func (o *statusOptions) client() (*http.Client, string, error) {
	address, secure := strings.CutPrefix(o.from, "https://")
	address = strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(address, "http://"), "/status"), "/")
	// The status holds no secret and the request no credential, so plaintext is
	// the controller's choice to make.
	security := o.security
	security.Insecure = true
	config, err := security.ClientTLS(address)
	scheme := "http"
	if secure || config != nil {
		scheme = "https"
	}
	client := &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{TLSClientConfig: config}}
	return client, scheme + "://" + address + "/status", err
}

func fetchStatus(ctx context.Context, client *http.Client, url string) (status controlplane.Status, err error) {
	const largest = 128 << 20
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return status, err
	}
	response, err := client.Do(request)
	if err != nil {
		return status, fmt.Errorf("no controller answers (see its --listen, and --from): %w", err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return status, fmt.Errorf("%s answers with HTTP status %d", url, response.StatusCode)
	}
	err = json.NewDecoder(io.LimitReader(response.Body, largest)).Decode(&status)
	switch {
	case status.Version > 1:
		return status, fmt.Errorf("%s is in format %d, which is newer than this release of pi2 reads", url, status.Version)
	case err != nil || status.Version == 0:
		return status, fmt.Errorf("%s is not the status of a pi2 controller", url)
	}
	return status, nil
}

func (o *statusOptions) show(out io.Writer, status controlplane.Status) error {
	switch {
	case o.asJSON && o.watch:
		return json.NewEncoder(out).Encode(status)
	case o.asJSON:
		return printJSON(out, status)
	}
	text := statusTable(status)
	file, isFile := out.(*os.File)
	if o.watch && isFile && term.IsTerminal(int(file.Fd())) {
		const clearScreen = "\x1b[H\x1b[2J"
		text = clearScreen + text
	} else if o.watch {
		text += "\n"
	}
	_, err := io.WriteString(out, text)
	return err
}
