package main

import (
	"cmp"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/crossrot/crossrot/internal/cli/config"
	"github.com/crossrot/crossrot/internal/daemon"
	"github.com/crossrot/crossrot/internal/transport/certs"
	"github.com/crossrot/crossrot/internal/transport/rpc"
)

const configurationHelp = `

Each flag can also come from the environment (--max-wait as CROSSROT_MAX_WAIT) or from the YAML file
that --config names (max-wait: 5m). The command line wins, then the environment.`

// daemonOptions are the flags that all three daemons have.
type daemonOptions struct {
	role       certs.Role
	config     daemon.Config
	link       linkSetup
	logLevel   string
	logFormat  string
	configFile string
	tlsDir     string
	maxMemory  byteSize
}

// newCommand returns a command that calls run once the configuration is read and checked.
func (o *daemonOptions) newCommand(short, long, listen, metrics string, run func(*cobra.Command) error) *cobra.Command {
	cmd := &cobra.Command{
		Use: string(o.role), Short: short, Long: long + configurationHelp, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := config.Apply(cmd.Flags(), o.configFile, os.Environ()); err != nil {
				return err
			}
			if err := o.load(cmd); err != nil {
				return err
			}
			return run(cmd)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.configFile, "config", "", "YAML file of flags")
	flags.StringVar(&o.config.Listen, "listen", listen, "address to serve on: HOST:PORT or unix:PATH")
	flags.StringVar(&o.config.Metrics, "metrics", metrics, "HOST:PORT for /metrics, /healthz and /readyz; empty for none")
	flags.StringVar(&o.tlsDir, "tls", "", fmt.Sprintf("the %s directory that 'crossrot certs' made", o.role))
	addPlaintextFlag(flags, &o.config.Plaintext)
	flags.DurationVar(&o.config.MaxWait, "max-wait", daemon.DefaultMaxWait, "longest wait for a client, the peer or a worker")
	flags.DurationVar(&o.config.Grace, "grace", daemon.DefaultGrace, "time for work in flight to finish when the daemon is stopped")
	flags.Var(&o.maxMemory, "max-memory", "memory to stay within, such as 2GiB (default: the container's limit, or else the machine's)")
	o.link.addFlags(flags)
	flags.StringVar(&o.logLevel, "log-level", "info", "info, warn or error")
	flags.StringVar(&o.logFormat, "log-format", "json", "json, or console for people")
	return cmd
}

// load completes the configuration and checks it.
func (o *daemonOptions) load(cmd *cobra.Command) (err error) {
	if o.config.Log, err = newLogger(cmd.ErrOrStderr(), o.logLevel, o.logFormat); err != nil {
		return err
	}
	o.config.Log = o.config.Log.Named(string(o.role))
	if unknown := config.Unknown(cmd.Flags(), os.Environ()); len(unknown) > 0 {
		o.config.Log.Warn("environment variables that name no flag", zap.Strings("names", unknown))
	}
	if o.config.Setup, err = o.link.load(); err != nil {
		return err
	}
	o.config.Threads = o.link.threads
	if o.tlsDir != "" && !o.config.Plaintext {
		if o.config.Identity, err = certs.Load(o.tlsDir); err != nil {
			return err
		}
	}
	return cmp.Or(rpc.CheckTransport(o.tlsDir != "", o.config.Plaintext), o.config.Validate(o.role))
}

func (o *daemonOptions) serve(cmd *cobra.Command, start func(daemon.Config) (*daemon.Daemon, error)) error {
	collectEarly()
	o.config.Memory = limitMemory(o.maxMemory)
	d, err := start(o.config)
	if err != nil {
		return jobFailed(err)
	}
	return jobFailed(d.Run(cmd.Context()))
}

func newLogger(w io.Writer, levelName, format string) (*zap.Logger, error) {
	level, err := zapcore.ParseLevel(levelName)
	if err != nil {
		return nil, fmt.Errorf("--log-level %q is not info, warn or error", levelName)
	}
	config := zap.NewProductionEncoderConfig()
	config.EncodeTime, config.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	var encoder zapcore.Encoder
	switch format {
	case "json":
		encoder = zapcore.NewJSONEncoder(config)
	case "console":
		encoder = zapcore.NewConsoleEncoder(config)
	default:
		return nil, fmt.Errorf("--log-format %q is not json or console", format)
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(w)), level)), nil
}

func newDecoderCommand() *cobra.Command {
	o := daemonOptions{role: certs.Decoder}
	cmd := o.newCommand("Run a worker that decodes frames for Alice",
		`Serves 'crossrot alice --decoders' at --listen, with the same rotation and code. A worker sees Alice's
samples and the key bits, so it belongs inside her site. It stores nothing.`,
		"127.0.0.1:7403", "127.0.0.1:9403",
		func(cmd *cobra.Command) error { return o.serve(cmd, daemon.StartDecoder) })
	cmd.Flags().IntVar(&o.config.MaxFrames, "max-frames", daemon.DefaultMaxFrames, "most frames held at once; Alice takes further ones elsewhere")
	return cmd
}
