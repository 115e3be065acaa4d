# A cluster on paper, for `tierwise plan -f examples`. Do not apply it: a real cluster has its own nodes.
apiVersion: v1
kind: NodeList
items:
  - metadata: {name: small-1, annotations: &cheap {tierwise.dev/hourly-cost: "0.07"}}
    status: &small {allocatable: {cpu: "2", memory: 8Gi}}
  - {metadata: {name: small-2, annotations: *cheap}, status: *small}
  - {metadata: {name: small-3, annotations: *cheap}, status: *small}
  - metadata: {name: medium-1, annotations: &middling {tierwise.dev/hourly-cost: "0.13"}}
    status: &medium {allocatable: {cpu: "4", memory: 16Gi}}
  - {metadata: {name: medium-2, annotations: *middling}, status: *medium}
  - {metadata: {name: medium-3, annotations: *middling}, status: *medium}
  - metadata: {name: large-1, annotations: {tierwise.dev/hourly-cost: "0.27"}}
    status: {allocatable: {cpu: "8", memory: 32Gi}}
