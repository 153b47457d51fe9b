apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bob
spec:
  replicas: 1  # a link has one daemon at each end
  serviceName: bob
  # Otherwise an update would wait for a pod that is not ready because its peer is away.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/component: bob
  template:
    metadata:
      labels:
        app.kubernetes.io/component: bob
    spec:
      containers:
        - name: crossrot
          args:
            - bob
            - --tls=/tls
            # The volume's root belongs to root. A directory below it is the daemon's own, and private.
            - --state-dir=/state/bob
            - --listen=:7402
            - --metrics=:9402
            - --link=192.0.2.7:7400  # Alice's address, as in link.yaml
            - --threads=2
          ports:
            - {name: clients, containerPort: 7402}
            - {name: metrics, containerPort: 9402}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: state, mountPath: /state}
      volumes:
        - name: tls
          secret: {secretName: bob-tls, defaultMode: 288}  # 0440
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          # The record of spent samples: 10 GB for each 10⁷ samples a second, at --keep-spent=720h.
          requests: {storage: 100Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: bob
spec:
  clusterIP: None
  # Clients fetch stored results also while the peer is away.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/component: bob
  ports:
    - {name: clients, port: 7402, targetPort: clients}
