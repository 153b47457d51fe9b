apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: crossrot-bob
resources:
  - daemon.yaml
  - link.yaml
components:
  - ../common
