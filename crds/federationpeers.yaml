# Generated from the models in tierwise.api by `make crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: federationpeers.tierwise.dev
spec:
  group: tierwise.dev
  scope: Cluster
  names:
    kind: FederationPeer
    plural: federationpeers
    singular: federationpeer
    shortNames:
    - fpeer
    categories:
    - tierwise
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - name: Ready
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].status
    - name: Replicas
      type: integer
      jsonPath: .status.replicas
    - name: Cost
      type: number
      jsonPath: .status.hourlyCost
    - name: Serving
      type: integer
      jsonPath: .status.readyReplicas
    - name: Reason
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].reason
    - name: Message
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].message
      priority: 1
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    schema:
      openAPIV3Schema:
        description: Another cluster, to which active replicas go when they do not fit here or cost less there.
        properties:
          apiVersion:
            type: string
          kind:
            type: string
          metadata:
            type: object
          spec:
            properties:
              instanceTypes:
                description: The peer's prices. A replica costs the cheapest type that holds it.
                items:
                  properties:
                    name:
                      description: The type's name, unique in the peer.
                      maxLength: 253
                      minLength: 1
                      type: string
                    capacity:
                      additionalProperties:
                        maxLength: 64
                        minimum: 0
                        pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                        x-kubernetes-preserve-unknown-fields: true
                      description: The most that one replica on this type may request. A resource that is left out
                        is unlimited.
                      type: object
                    hourlyCost:
                      description: What one replica on this type costs an hour.
                      maximum: 1000000000.0
                      minimum: 0
                      type: number
                  required:
                  - name
                  - capacity
                  - hourlyCost
                  type: object
                maxItems: 1000
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              limit:
                additionalProperties:
                  maxLength: 64
                  minimum: 0
                  pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                  x-kubernetes-preserve-unknown-fields: true
                description: The most that all replicas assigned to this peer may request together.
                type: object
              roundTripTime:
                maxLength: 64
                pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                type: string
                x-kubernetes-validations:
                - message: must be longer than zero
                  rule: duration(self) > duration('0s')
                description: How much longer a call to the peer takes than a local one. It counts against the response
                  time.
              kubeconfigSecretRef:
                properties:
                  name:
                    description: The name of a Secret in the operator's namespace.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                  key:
                    maxLength: 253
                    pattern: ^[-._a-zA-Z0-9]+$
                    type: string
                    description: The key that holds the kubeconfig. The default is kubeconfig, or else the Secret's
                      only key.
                required:
                - name
                type: object
                description: 'The way in: a kubeconfig with only a server, inline certificates and a token. Without
                  it, replicas are marked for the peer and not started.'
              namespaces:
                items:
                  maxLength: 63
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                  type: string
                maxItems: 5000
                type: array
                description: The namespaces whose services may use the peer. The default is all.
              gracePeriod:
                maxLength: 64
                pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                type: string
                x-kubernetes-validations:
                - message: must be longer than zero
                  rule: duration(self) > duration('0s')
                description: How long its replicas still count while the peer is out of reach. The default is 2m.
              startTimeout:
                maxLength: 64
                pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                type: string
                x-kubernetes-validations:
                - message: must be longer than zero
                  rule: duration(self) > duration('0s')
                description: How long a pod there may wait for a node before its replica goes elsewhere. It has
                  ten times as long to become Ready. The default is 1m.
              drainTime:
                maxLength: 64
                pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                type: string
                x-kubernetes-validations:
                - message: must be longer than zero
                  rule: duration(self) > duration('0s')
                description: How long a pod there runs on after it has left its Services. The default is 5s.
            required:
            - instanceTypes
            type: object
            description: What is wanted.
          status:
            properties:
              observedGeneration:
                type: integer
                description: The generation of the spec that this status was worked out from.
              conditions:
                description: Every resource has Ready. A MultiTierService also has Sized and Admitted, Measured
                  if it has a query, and Reserved, RulesKept, Bursting, Exported, FailedOver and Moving while those
                  apply. One with clients has Routed, one with traffic TrafficFits, and one with nodeAttributes
                  AttributesKept.
                items:
                  properties:
                    type:
                      description: What the condition is about.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    reason:
                      description: Why, in one word.
                      type: string
                    message:
                      description: Why, in a sentence.
                      type: string
                    observedGeneration:
                      type: integer
                      description: The generation of the spec that it was worked out from.
                    lastTransitionTime:
                      type: string
                      description: When `status` last changed.
                      format: date-time
                  required:
                  - type
                  - status
                  - reason
                  - message
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              replicas:
                type: integer
                description: The active replicas assigned to this peer.
              hourlyCost:
                type: number
                description: What they cost an hour.
              readyReplicas:
                type: integer
                description: The pods there that are known to be Ready.
              namespaces:
                items:
                  type: string
                type: array
                description: The namespaces in which it has objects of ours.
              unavailableSince:
                type: string
                description: When it went out of reach or lost its kubeconfig. The grace period counts from then.
                format: date-time
            type: object
            description: What the operator made of it.
        type: object
        x-kubernetes-validations:
        - message: the name local stands for this cluster
          rule: self.metadata.name != 'local'
        required:
        - spec
