apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: link
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: bob
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock:
            cidr: 192.0.2.7/32  # Alice's address, as in daemon.yaml
      ports:
        - port: 7400
