# Closes the daemons in both directions, but for Prometheus and the clients. Each site opens its link.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: crossrot
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: crossrot
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: metrics
    - from:
        - namespaceSelector:
            matchLabels:
              crossrot-clients: "true"
      ports:
        - port: clients
  egress:
    - to:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: kube-system
      ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
