apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: alice
spec:
  replicas: 1  # a link has one daemon at each end
  serviceName: alice
  # Otherwise an update would wait for a pod that is not ready because its peer is away.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/component: alice
  template:
    metadata:
      labels:
        app.kubernetes.io/component: alice
    spec:
      containers:
        - name: crossrot
          args:
            - alice
            - --tls=/tls
            # The volume's root belongs to root. A directory below it is the daemon's own, and private.
            - --state-dir=/state/alice
            - --listen=:7401
            - --metrics=:9401
            - --link=:7400
            - --threads=2
            - --decoders=dns:///decoders:7403
            - --decoder-cores=16  # a worker's threads times the autoscaler's maxReplicas
          ports:
            - {name: link, containerPort: 7400}
            - {name: clients, containerPort: 7401}
            - {name: metrics, containerPort: 9401}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: state, mountPath: /state}
      volumes:
        - name: tls
          secret: {secretName: alice-tls, defaultMode: 288}  # 0440
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          # As at Bob, mostly for the record of spent samples.
          requests: {storage: 100Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: alice
spec:
  clusterIP: None
  # Clients fetch stored results also while the peer is away.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/component: alice
  ports:
    - {name: clients, port: 7401, targetPort: clients}
