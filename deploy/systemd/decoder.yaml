# The keys are the flags of `crossrot decoder`.
tls: /etc/crossrot/tls/decoder
listen: ":7403"
metrics: 127.0.0.1:9403
preset: balanced  # the same as at Alice
