apiVersion: apps/v1
kind: Deployment
metadata:
  name: linkstream
  labels: {app.kubernetes.io/name: linkstream}
spec:
  # Replicas share streams by partition. One stream never uses more than one of them.
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: linkstream}
  template:
    metadata:
      labels: {app.kubernetes.io/name: linkstream}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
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
          args: [serve]
          ports:
            - {name: metrics, containerPort: 9464}
          envFrom:
            - secretRef: {name: linkstream}
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "2", memory: 6Gi}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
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
