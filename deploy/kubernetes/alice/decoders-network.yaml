apiVersion: v1
kind: Service
metadata:
  name: decoders
spec:
  clusterIP: None  # the name resolves to every ready worker, and Alice spreads frames over them
  selector:
    app.kubernetes.io/component: decoder
  ports:
    - {name: decoder, port: 7403, targetPort: decoder}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: alice-to-decoders
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: alice
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/component: decoder
      ports:
        - port: 7403
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: decoders-from-alice
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: decoder
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/component: alice
      ports:
        - port: 7403
