# The keys are the flags of `crossrot bob`.
tls: /etc/crossrot/tls/bob
state-dir: /var/lib/crossrot/bob
link: alice.lab.example:7400
listen: 127.0.0.1:7402
metrics: 127.0.0.1:9402
preset: balanced  # the same as at Alice
