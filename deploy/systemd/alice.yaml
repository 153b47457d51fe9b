# The keys are the flags of `crossrot alice`.
tls: /etc/crossrot/tls/alice
state-dir: /var/lib/crossrot/alice
link: ":7400"
listen: 127.0.0.1:7401
metrics: 127.0.0.1:9401
preset: balanced  # the same at Bob and the workers
# decoders: dns:///decoders.lab.example:7403
# decoder-cores: 16
