# Optional, with -n: for a namespace whose services have spec.copySecrets.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: tierwise-peer-secrets
rules:
  - {apiGroups: [""], resources: [secrets], verbs: [get, list, create, patch, delete]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: tierwise-peer-secrets
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: tierwise-peer-secrets}
subjects:
  - {kind: ServiceAccount, name: tierwise, namespace: tierwise-peer}
