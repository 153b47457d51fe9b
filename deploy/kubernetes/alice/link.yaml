apiVersion: v1
kind: Service
metadata:
  name: link
spec:
  type: LoadBalancer
  # Alice is ready only once Bob has connected, so he must be able to reach her before.
  publishNotReadyAddresses: true
  externalTrafficPolicy: Local  # keeps Bob's address for the policy below
  selector:
    app.kubernetes.io/component: alice
  ports:
    - {name: link, port: 7400, targetPort: link}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: link
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: alice
  policyTypes: [Ingress]
  ingress:
    - from:
        - ipBlock:
            cidr: 198.51.100.7/32  # the address that Bob's connections come from
      ports:
        - port: 7400
