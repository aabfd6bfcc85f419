apiVersion: apps/v1
kind: Deployment
metadata:
  name: linkstream-api
  labels: {app.kubernetes.io/name: linkstream-api}
spec:
  # Each replica holds every stream of the store in memory.
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: linkstream-api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: linkstream-api}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8464"
    spec:
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: linkstream
          image: linkstream:0.4.0
          args: [api, --host, 0.0.0.0]
          ports:
            - {name: http, containerPort: 8464}
          envFrom:
            - secretRef: {name: linkstream-api}  # its token, and keys that can only read the store
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {cpu: "1", memory: 6Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 10
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/linkstream, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: linkstream}
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
