apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: crossrot-alice
resources:
  - daemon.yaml
  - link.yaml
  - decoders.yaml
  - decoders-network.yaml
components:
  - ../common
