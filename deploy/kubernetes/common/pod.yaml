apiVersion: apps/v1
kind: Deployment
metadata:
  name: any  # the patch's target decides
spec:
  template:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40  # longer than --grace
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        # The group lets the daemon read its key and make its directory on the volume. With the
        # default policy, every mount would open the files in that directory to the group again.
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: crossrot
          image: crossrot
          envFrom:
            - configMapRef:
                name: crossrot
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            # With no subPath, a renewed certificate reaches the running daemon.
            - {name: tls, mountPath: /tls, readOnly: true}
