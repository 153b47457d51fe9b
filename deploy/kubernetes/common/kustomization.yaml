# What every daemon at both sites shares.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - network.yaml

# The rotation and the code must be the same everywhere. Any flag that all three daemons have can go here.
configMapGenerator:
  - name: crossrot
    literals:
      - CROSSROT_PRESET=balanced

patches:
  - path: pod.yaml
    target:
      kind: StatefulSet|Deployment

images:
  - name: crossrot
    newName: registry.example/crossrot
    newTag: dev

labels:
  - pairs:
      app.kubernetes.io/name: crossrot
    includeSelectors: false
    includeTemplates: true
