# kubectl apply -f cluster/rayjob.yaml
# Replace IMAGE and BUCKET. The secret `aws` holds the usual AWS variables.
apiVersion: ray.io/v1
kind: RayJob
metadata: {name: vmargo}
spec:
  entrypoint: vmargo run /opt/vmargo/configs/full.yaml --address auto --out s3://BUCKET/full
  shutdownAfterJobFinishes: true
  backoffLimit: 3  # A new attempt resumes from the parts in the bucket.
  rayClusterSpec:
    enableInTreeAutoscaling: true  # Without it, minReplicas and maxReplicas do nothing.
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          containers:
            - {name: head, image: IMAGE, envFrom: [secretRef: {name: aws}], resources: {limits: {cpu: 2, memory: 8Gi}}}
    workerGroupSpecs:
      - groupName: workers
        replicas: 9
        minReplicas: 1
        maxReplicas: 64
        rayStartParams: {}
        template:
          spec:
            containers:
              - {name: worker, image: IMAGE, envFrom: [secretRef: {name: aws}], resources: {limits: {cpu: 8, memory: 8Gi}}}
