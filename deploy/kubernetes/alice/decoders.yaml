apiVersion: apps/v1
kind: Deployment
metadata:
  name: decoders
spec:
  selector:
    matchLabels:
      app.kubernetes.io/component: decoder
  template:
    metadata:
      labels:
        app.kubernetes.io/component: decoder
    spec:
      containers:
        - name: crossrot
          args:
            - decoder
            - --tls=/tls
            - --listen=:7403
            - --metrics=:9403
            - --threads=2
          ports:
            - {name: decoder, containerPort: 7403}
            - {name: metrics, containerPort: 9403}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
      volumes:
        - name: tls
          secret: {secretName: decoder-tls, defaultMode: 288}  # 0440
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: decoders
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: decoders}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: decoders
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: decoder
