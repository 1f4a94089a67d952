# An autoscaling Ray cluster on Kubernetes, for the KubeRay operator 1.6 or later.
# Build clusters/Dockerfile, push it, put its name in both places below, and then:
#
#   kubectl apply -f clusters/kuberay.yaml
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: oaopf
spec:
  rayVersion: "2.61.0"
  authOptions:
    mode: token  # the operator makes a Secret, and gives it to every Ray container
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    idleTimeoutSeconds: 120
  headGroupSpec:
    rayStartParams:
      num-cpus: "0"  # no solves here, so none can starve the driver of memory
    template:
      spec:
        restartPolicy: Never  # as version 2 of the autoscaler needs
        containers:
          - name: head
            image: YOUR_REGISTRY/oaopf:latest
            resources:
              requests: {cpu: "2", memory: 8Gi}
              limits: {cpu: "2", memory: 8Gi}
  workerGroupSpecs:
    - groupName: solvers
      replicas: 0
      minReplicas: 0
      maxReplicas: 50
      rayStartParams: {}
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: solver
              image: YOUR_REGISTRY/oaopf:latest
              resources:  # one solve a CPU
                requests: {cpu: "4", memory: 8Gi}
                limits: {cpu: "4", memory: 8Gi}
