# Only for Prometheus, which must also find a replica that is not ready.
apiVersion: v1
kind: Service
metadata:
  name: linkstream
  labels: {app.kubernetes.io/name: linkstream}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: linkstream}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
